"""A function for each step, with its options as keywords: `normals(k="auto")` returns "normals:k=auto"."""
from . import _native, _registry

_spellers = {step[0]: _registry.speller(*step) for step in _native.registry()}
globals().update(_spellers)
__all__ = list(_spellers)
