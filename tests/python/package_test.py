"""The package as a whole: its steps, its stubs, its command and its examples."""
import ast
import inspect
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import pointsweep as ps

ROOT = Path(__file__).resolve().parents[2]


def test_steps_are_spelt_and_checked():
    assert ps.steps.strays() == "strays"
    assert ps.steps.normals(k="auto", radius=None) == "normals:k=auto"
    assert ps.steps.thin(levels=np.array([10, 25])) == "thin:levels=10,25"
    assert ps.steps.assign(mark=7, where="z > max(1, 2)") == "assign:mark=7,where=z > max(1, 2)"
    with pytest.raises(ps.UsageError, match="radius"):
        ps.steps.normals(raduis=1)


def test_stubs_and_docstrings_have_the_commands_options():
    stubs = ast.parse((Path(ps.__file__).parent / "steps.pyi").read_text())
    functions = {node.name: node for node in stubs.body if isinstance(node, ast.FunctionDef)}
    assert list(functions) == ps.steps.__all__ and "denoise" in functions
    for name, node in functions.items():
        described = subprocess.check_output([sys.executable, "-m", "pointsweep", "steps", name], text=True)
        function = getattr(ps.steps, name)
        options = [argument.arg for argument in node.args.kwonlyargs]
        assert options == list(inspect.signature(function).parameters)[:len(options)]
        for option in options:
            assert option.rstrip("_") in described.replace("-", "_") and f"\n{option}: " in function.__doc__


def test_all_that_is_public_is_documented():
    page = (ROOT / "docs/python.md").read_text()
    for name in set(ps.__all__) - {"__version__"}:
        assert getattr(ps, name).__doc__ and re.search(rf"\b{name}\b", page), name


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_examples_run(page, scan, tiles):
    shutil.copy(scan, "huge.laz")
    blocks = re.findall(r"^```python\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)
    Path("example.py").write_text("\n".join(block for block in blocks if "dask" not in block))
    subprocess.run([sys.executable, "example.py"], check=True)
    assert ps.info("out.laz")["points"] > 0
