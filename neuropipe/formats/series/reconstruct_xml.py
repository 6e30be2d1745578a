"""From the bytes that RECONSTRUCT and its relatives write, which are nearly XML, to elements."""

import re
from pathlib import Path
from typing import Any

from lxml import etree

from neuropipe.core.errors import InputError
from neuropipe.core.limits import MOST_NESTING, MOST_XML_BYTES
from neuropipe.formats.text import BYTE_ORDER_MARKS, read_bytes

Element = Any

# The parser's own limits give way to ours, which a message can name.
_PARSER_SETTINGS = {"resolve_entities": False, "load_dtd": False, "no_network": True, "huge_tree": True}
_ENCODING_MARKS = BYTE_ORDER_MARKS | {b"<\0": "utf-16-le", b"\0<": "utf-16-be"}
_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*\sencoding\s*=\s*["']([\w.-]+)""")
_DECLARATION = re.compile(r"\A[\s\ufeff]*(?:<\?xml\s[^>]*>)?")
_DOCTYPE = re.compile(r"<!DOCTYPE[^>\[]*(?:\[[^\]]*\]\s*)?>")
_RAW_AMPERSAND = re.compile(r"&(?!(?:amp|lt|gt|quot|apos|#[0-9]+|#x[0-9a-fA-F]+);)")
_ATTRIBUTE_VALUE = re.compile(r'="[^"]*"')
_TYPED_VALUE = re.compile(r'(\s(?:name|comment)=")([^=\n]*)(?="(?:\s+\w+="|\s*/>))')
"""What the user typed, which holds no `=`, and so ends where the next attribute starts."""


def read_document(path: Path, tag: str) -> Element:
    """The root element of a file, which must be a `tag`."""
    text = _read_text(path)
    try:
        try:
            root = etree.fromstring(text, etree.XMLParser(**_PARSER_SETTINGS))
        except etree.XMLSyntaxError:
            # RECONSTRUCT writes a `"` or a `<` in a name or a comment as it is.
            text = _TYPED_VALUE.sub(lambda value: value[1] + value[2].replace('"', "&quot;"), text)
            text = _ATTRIBUTE_VALUE.sub(lambda value: value[0].replace("<", "&lt;"), text)
            root = etree.fromstring(text, etree.XMLParser(**_PARSER_SETTINGS))
    except etree.XMLSyntaxError as error:
        if "Excessive depth" not in error.msg:
            raise InputError(f"{path}: is damaged, or is not RECONSTRUCT XML: {error.msg}") from None
        root = None
    if root is None or root.xpath("/*" * (MOST_NESTING + 1)):
        raise InputError(f"{path}: its elements nest deeper than the limit of {MOST_NESTING}")
    return _expect(root, tag, path)


def read_opening_tag(path: Path, tag: str) -> Element:
    """The root element for the sake of its attributes, without parsing what it holds."""
    text = _read_text(path)
    parser = etree.XMLPullParser(events=("start",), **_PARSER_SETTINGS)
    try:
        for markup in re.finditer(r"[^>]*+>|[^>]++", text):
            parser.feed(markup[0])
            for _, root in parser.read_events():
                return _expect(root, tag, path)
    except etree.XMLSyntaxError:
        pass  # Reading the whole file either copes or says what is wrong.
    return read_document(path, tag)


def _expect(root: Element, tag: str, path: Path) -> Element:
    if root.tag != tag:
        raise InputError(f"{path}: holds a <{root.tag}> where RECONSTRUCT writes a <{tag}>")
    return root


def _read_text(path: Path) -> str:
    """The file as well-formed text with no prolog, its lines still numbered as they were."""
    text = _decode(read_bytes(path, MOST_XML_BYTES), path)
    if not text or text.isspace():
        raise InputError(f"{path}: is empty")
    if "<!ENTITY" in text:
        raise InputError(f"{path}: declares XML entities, which RECONSTRUCT never does and are not read")
    for prolog in (_DECLARATION, _DOCTYPE):
        text = prolog.sub(lambda found: "\n" * found[0].count("\n"), text, count=1)
    return _RAW_AMPERSAND.sub("&amp;", text) if "&" in text else text


def _decode(data: bytes, path: Path) -> str:
    encoding = next((name for mark, name in _ENCODING_MARKS.items() if data.startswith(mark)), None)
    # A declaration that can be read as ASCII is not in UTF-16, whatever it says.
    if not encoding and (found := _DECLARED_ENCODING.match(data)) and b"utf-16" not in found[1].lower():
        encoding = found[1].decode()
    candidates = [encoding] if encoding else ["utf-8", "cp1252"]
    for candidate in candidates:
        try:
            return data.decode(candidate)
        except LookupError:
            raise InputError(f"{path}: declares the unknown encoding {candidate!r}") from None
        except UnicodeError:
            continue
    raise InputError(f"{path}: is not {' or '.join(candidates)} text; save it as UTF-8")
