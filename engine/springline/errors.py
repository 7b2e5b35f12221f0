"""The errors that a user can meet. Each message stands alone: it says what is wrong and what to do."""


class SpringlineError(Exception):
    """An analysis could not be done."""


class InputError(SpringlineError, ValueError):
    """A scenario, a file that it names or an option is wrong."""


class SolverError(SpringlineError, RuntimeError):
    """The calculation broke down, so it has no result."""
