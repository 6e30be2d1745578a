"""Compiled code is kept between runs, and never outlives a change to what was built into it."""

import os
import subprocess
import sys

import pytest

FILES = {
    "deep.py": "BASE = 1\n",
    "constants.py": "from {at}deep import BASE\n\nDERIVED = 10 * BASE\nDIRECT = 200\n",
    "dotted.py": "VALUE = 3000\n",
    "helpers.py": "from neuropipe.geometry.jit import inlined\n@inlined\ndef more(x): return x + 40000\n",
    "unrelated.py": "OTHER = 7\n",
    "kernels.py": (
        "{import_dotted}\n"
        "from {at}constants import (\n    DERIVED,\n    DIRECT,\n)\n"
        "from {at}helpers import more\n"
        "from neuropipe.geometry.jit import kernel\n\n"
        "@kernel\ndef total():\n    return more(DERIVED + DIRECT + dotted.VALUE)\n"
    ),
}
LAYOUTS = {
    "package": {"at": "job.", "import_dotted": "from job import dotted"},
    "relative": {"at": ".", "import_dotted": "from . import dotted"},
    "scripts": {"at": "", "import_dotted": "import dotted"},
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_kernel_is_compiled_again_exactly_when_what_it_uses_has_changed(tmp_path, layout):
    folder, prefix = (tmp_path, "") if layout == "scripts" else (tmp_path / "job", "job.")
    folder.mkdir(exist_ok=True)
    for name, text in FILES.items():
        (folder / name).write_text(text.format(**LAYOUTS[layout]))

    def after_changing(name="unrelated.py", old="7", new="7"):
        """What the kernel gives in a new process, and whether it came from the cache."""
        (folder / name).write_text((folder / name).read_text().replace(old, new))
        code = (
            f"import sys; sys.path.append({str(tmp_path)!r})\n"
            f"import {prefix}unrelated\nfrom {prefix}kernels import total\n"
            "print(total(), len(total.stats.cache_hits))"
        )
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        result = subprocess.run(
            [sys.executable, "-B", "-c", code], capture_output=True, text=True, env=environment
        )
        assert result.returncode == 0, result.stderr
        return tuple(map(int, result.stdout.split()))

    assert after_changing() == (43210, 0)
    assert after_changing("deep.py", "1", "6") == (43260, 0)
    assert after_changing("dotted.py", "3000", "7000") == (47260, 0)
    if layout == "package":
        assert after_changing("unrelated.py", "7", "8") == (47260, 1)
        assert after_changing("constants.py", "200", "500") == (47560, 0)
        assert after_changing("helpers.py", "40000", "80000") == (87560, 0)
