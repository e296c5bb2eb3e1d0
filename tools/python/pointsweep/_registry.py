"""Functions that spell steps, made from the library's registry."""
import inspect
import keyword
import os
import textwrap
from collections.abc import Callable, Iterable

from . import _native

# The option that stands for any column's name.
ANY_COLUMN = "COLUMN"


def python_name(option: str) -> str:
    name = option.replace("-", "_")
    return name + "_" if keyword.iskeyword(name) else name


def spelling(value: object) -> str:
    if isinstance(value, (str, bytes, os.PathLike)):
        return os.fsdecode(value)
    return ",".join(map(spelling, value)) if isinstance(value, Iterable) else str(value).lower()


def docstring(summary: str, effect: str, options: list["_native.Option"]) -> str:
    lines = [summary[:1].upper() + summary[1:].rstrip(".") + ".", "", *textwrap.wrap(effect, 100), ""]
    for name, kind, default, meaning, choices in options:
        values = " or ".join(choices if kind == "choice" else [kind, *choices])
        lines += [f"{python_name(name)}: {values}" + (f"; by default {default}" if default else ""),
                  *textwrap.wrap(meaning, 100, initial_indent="    ", subsequent_indent="    ")]
    return "\n".join(lines).rstrip()


def speller(step: str, summary: str, effect: str, options: list["_native.Option"]) -> Callable[..., str]:
    names = {python_name(option[0]): option[0] for option in options}

    def spell(**given: object) -> str:
        text = ",".join(f"{names.get(name, name)}={spelling(value)}"
                        for name, value in given.items() if value is not None)
        text = f"{step}:{text}" if text else step
        _native.check_step(text)
        return text

    parameters = [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None)
                  for name in names if name != ANY_COLUMN]
    if ANY_COLUMN in names:
        parameters.append(inspect.Parameter("columns", inspect.Parameter.VAR_KEYWORD))
    spell.__name__ = spell.__qualname__ = step
    spell.__module__ = "pointsweep.steps"
    spell.__doc__ = docstring(summary, effect, options)
    setattr(spell, "__signature__", inspect.Signature(parameters, return_annotation=str))
    return spell
