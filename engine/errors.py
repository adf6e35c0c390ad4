"""The one error and the one warning that users are meant to read."""


class InputError(ValueError):
    """Data or settings that cannot be used. The message names the cause."""


class InputWarning(UserWarning):
    """Data or settings that are accepted, but do not have the effect that they seem to."""
