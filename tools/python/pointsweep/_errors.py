"""The exceptions follow the command's exit codes."""


class Error(Exception):
    """A call has failed, and has left no output behind."""


class UsageError(Error, ValueError):
    """A step, an option, or the shape or type of an array is wrong."""


class InputError(Error):
    """An input is missing, malformed or unsupported, or cannot be put in the output's format."""


class ResourceError(Error):
    """Memory, disk space or I/O has failed."""


class LossWarning(UserWarning):
    """Something was lost, narrowed or in doubt, and the call went on."""
