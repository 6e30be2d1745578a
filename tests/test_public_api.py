import re
import subprocess
import sys

import pytest

import neuropipe
from docs.generate import generated_files
from tests.support.paths import ROOT


def run_python(code):
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=ROOT)
    assert result.returncode == 0, result.stderr
    return result.stdout


@pytest.mark.parametrize("path", generated_files(), ids=lambda path: str(path.relative_to(ROOT)))
def test_the_reference_and_the_type_stubs_are_current(path):
    assert path.read_text(encoding="utf-8") == generated_files()[path], "run `make docs`"


@pytest.mark.parametrize("package", [neuropipe, neuropipe.mesh])
def test_type_checkers_see_the_names_that_exist(package):
    stubbed, starred = {}, {}
    exec((ROOT / f"{package.__name__.replace('.', '/')}/__init__.pyi").read_text(), stubbed)
    exec(f"from {package.__name__} import *", starred)
    assert stubbed == starred and len(starred) > 10
    assert not hasattr(package, "absent")


def test_every_public_name_says_what_it_is():
    things = [getattr(neuropipe, name) for name in neuropipe.__all__ if name != "__version__"]
    # A dataclass without a docstring is given its signature as one.
    assert [thing for thing in things if not thing.__doc__ or re.match(r"\w+\(", thing.__doc__)] == []


def test_the_command_line_starts_without_heavy_libraries():
    loaded = run_python("import sys, neuropipe.cli.main; print(*sys.modules)").split()
    heavy = {"numpy", "numba", "scipy", "shapely", "trimesh", "lxml", "rich", "yaml", "filelock"}
    assert not heavy & set(loaded)
