"""How a study tells its user what it is doing."""


class Listener:
    """A receiver of an analysis's notes and progress. This one ignores them all; subclass it to show progress."""

    def note(self, text: str) -> None:
        """Receive a line of text for the user."""

    def progress(self, label: str, share: float) -> None:
        """Receive the share that is done of the work called `label`: 0 as it starts, and 1 once it has ended."""
