"""The error for bad input. It stands alone so that importing it costs nothing."""


class InputError(ValueError):
    """Input that cannot be used. The message is one line with the cause and the fix."""
