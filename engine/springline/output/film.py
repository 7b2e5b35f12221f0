"""A series of frames, for ParaView and for the report's animation."""

from dataclasses import dataclass

from springline.model.frame import Frame
from springline.model.model import Model

__all__ = ["Film", "Frame", "FrameSeries"]


@dataclass(frozen=True)
class FrameSeries:
    """A named series of frames, as held in a result's `films`."""

    name: str
    frames: list[Frame]
    clock: str = "time (s)"  # what Frame.time counts
    from_first: bool = False  # whether pictures show movement since the first frame, not since the unloaded state
    model: Model | None = None  # if it is not the result's own
    refined: "FrameSeries | None" = None  # the same on the finer mesh on which it was computed

    @property
    def as_computed(self) -> "FrameSeries":
        """The series that ParaView and the report show."""
        return self.refined or self


Film = FrameSeries  # the name under which it was released
