"""pbnb's own refusals, so that a library's message can be told apart and never passed on."""


class InputError(ValueError):
    """The input cannot be used. The message names the cause and the remedy."""
