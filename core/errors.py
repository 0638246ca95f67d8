"""The two ways in which a job ends early."""


class InputError(Exception):
    """The user can mend this. The message names the layer, row or parameter, and says what to do."""


class Cancelled(Exception):
    """The user pressed Cancel."""
