"""The two ways in which a job ends early."""


class InputError(Exception):
    """Bad input, which the user can correct. The message names the layer, row or parameter, and says what to do."""


class Cancelled(Exception):
    """The user pressed Cancel."""
