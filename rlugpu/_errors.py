"""The errors and warnings that rlugpu raises."""


class InputError(ValueError):
    """A problem or an option is invalid. The message names the argument and the index."""


class InputTypeError(InputError, TypeError):
    """An argument does not hold real numbers."""


class InputIndexError(InputError, IndexError):
    """There is no row or column of that number."""


class FormatError(InputError):
    """A file cannot be read. The message names the file and the line."""


class FormatWarning(UserWarning):
    """A file was read, but in a way that its author may not expect."""


class DeviceError(RuntimeError):
    """The requested GPU cannot be used, and ``fallback=False``."""


class FallbackWarning(UserWarning):
    """The requested GPU cannot be used, so the CPU solves the problem."""
