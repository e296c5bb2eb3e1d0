"""Exact, memory-bounded cleaning and analysis of point clouds.

`run` takes files to files, and `process` arrays to arrays. `pointsweep.steps` describes the steps.
"""
from . import steps
from ._arrays import chunks, knn, process, read, write
from ._cloud import Cloud
from ._errors import Error, InputError, LossWarning, ResourceError, UsageError
from ._files import info, run
from ._native import version as __version__
from ._products import Alignment, Picture, align, raster, render

__all__ = ["Alignment", "Cloud", "Error", "InputError", "LossWarning", "Picture", "ResourceError",
           "UsageError", "__version__", "align", "chunks", "info", "knn", "process", "raster", "read",
           "render", "run", "steps", "write"]
