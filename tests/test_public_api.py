import ast
import re
import subprocess
import sys
from pathlib import Path

import pytest

import neuropipe
from tests.support.paths import ROOT


def run_python(code):
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=ROOT)
    assert result.returncode == 0, result.stderr
    return result.stdout


def test_type_checkers_see_the_names_that_exist():
    tree = ast.parse(Path(neuropipe.__file__).read_text())
    imports = [
        n for n in ast.walk(tree) if isinstance(n, ast.ImportFrom) and n.module.startswith("neuropipe")
    ]
    homes = {alias.name: node.module for node in imports for alias in node.names}
    assert sorted(homes) == sorted(neuropipe.__all__) == dir(neuropipe)
    for name, module in homes.items():
        assert getattr(neuropipe, name) is getattr(sys.modules[module], name)
    assert not hasattr(neuropipe, "absent")


def test_every_public_name_is_documented():
    words = set(re.findall(r"\w+", (ROOT / "docs" / "python.md").read_text(encoding="utf-8")))
    assert set(neuropipe.__all__) <= words


@pytest.mark.parametrize("function_first", [True, False])
def test_a_stage_is_a_function_whatever_the_order_of_imports(function_first):
    code = ["import neuropipe"]
    for name in ("parse", "resample", "remesh", "validate"):
        imports = [
            f"from neuropipe import {name} as public",
            f"from neuropipe.stages.{name}.stage import {name} as inner",
        ]
        code += imports if function_first else reversed(imports)
        code += [f"import neuropipe.stages.{name}.options", f"print(neuropipe.{name} is public is inner)"]
    assert run_python("\n".join(code)).split() == ["True"] * 4


def test_the_command_line_starts_without_heavy_libraries():
    loaded = run_python("import sys, neuropipe.cli.main; print(*sys.modules)").split()
    assert not {"numpy", "numba", "scipy", "shapely", "trimesh", "lxml", "rich", "yaml"} & set(loaded)
