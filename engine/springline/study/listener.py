"""How a study tells its user what it is doing."""


class Listener:
    """Hears how an analysis is going. This one ignores it all; subclass it to show progress."""

    def note(self, text: str) -> None:
        """A line for the user."""

    def progress(self, label: str, share: float) -> None:
        """How much of the work called `label` is done: 0 as it starts, and 1 once it has ended."""
