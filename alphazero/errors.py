"""The one exception that users are meant to see."""


class UserError(ValueError):
    """Bad input or a fault outside the program. The message is one line that names the cause."""
