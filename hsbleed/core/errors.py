"""What hsbleed raises and warns about its input."""


class InputError(ValueError):
    """Input that cannot be used. The message names the file, the cause and the remedy."""


class InputWarning(UserWarning):
    """Input that could be used only in part, or only on an assumption that the message states."""
