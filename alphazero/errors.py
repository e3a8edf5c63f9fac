"""The one exception that users are meant to see."""


class UserError(ValueError):
    """Bad input or a fault outside the program. The message is one line that names the cause."""


class Damaged(UserError):
    """A stored file that is torn or corrupt, as opposed to unreadable or from a newer release."""
