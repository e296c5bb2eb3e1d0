"""write_step_stubs.py PACKAGE: writes steps.pyi in that folder, from the registry of its own module.

It loads the package's parts without `__init__`, so that a build needs no NumPy.
"""
import importlib
import sys
import textwrap
import types
from pathlib import Path

TYPES = {"integer": "int", "number": "float", "flag": "bool", "vector": "Iterable[float]",
         "numbers": "float | Iterable[float]", "amount": "float | str", "text": "str | PathLike[str]",
         "expression": "str | float"}
HEAD = "from collections.abc import Iterable\nfrom os import PathLike\nfrom typing import Literal\n"


def main() -> None:
    folder = Path(sys.argv[1])
    package = sys.modules["pointsweep"] = types.ModuleType("pointsweep")
    package.__path__ = [str(folder)]
    native, registry = (importlib.import_module(f"pointsweep.{name}") for name in ("_native", "_registry"))
    parts = [HEAD]
    for step, summary, effect, options in native.registry():
        named, rest = [], []
        for name, kind, _, _, choices in options:
            kinds = ([TYPES[kind]] if kind != "choice" else []) + ([f"Literal{choices}"] if choices else [])
            if name == registry.ANY_COLUMN:
                rest.append(f"**columns: {' | '.join(kinds)}")
            else:
                named.append(f"{registry.python_name(name)}: {' | '.join(kinds)} | None = None")
        text = registry.docstring(summary, effect, options).replace("\\", "\\\\").replace('"', '\\"')
        parts += [f"def {step}({', '.join((['*', *named] if named else []) + rest)}) -> str:",
                  textwrap.indent(f'"""{text}\n"""', "    "), ""]
    (folder / "steps.pyi").write_text("\n".join(parts))


if __name__ == "__main__":
    main()
