"""What counts as a collapse."""

from typing import TypeVar

from springline.model.geometry import Array

Size = TypeVar("Size", float, Array)

FALLING = 0.25  # of the ring's thickness: a bridge that has moved this far from its self-weight state is falling
FOLLOWING = 5  # times a support's movement: the crown of an arch drops several times as far as its supports spread
RING_INVOLVED = 0.25  # of the largest movement in a fall: if the ring moved less, something else has failed
SUBSOIL_INVOLVED = 0.25  # of that movement: if the subsoil moved less, it did not give way
PUNCHED = 0.8  # of that movement: if the ring moved less, the load is also shearing through the fill


def collapse_distance(thickness: Size) -> Size:
    """Return the movement [m] that counts as collapse, for a ring of this thickness or a loose block of this size."""
    return FALLING * thickness


def allowance_for_support(movement: float) -> float:
    """Return the amount [m] by which the collapse distance grows while a support is moved this far."""
    return FOLLOWING * movement


def ring_has_failed(ring_movement: float, largest_movement: float) -> bool:
    return ring_movement >= RING_INVOLVED * largest_movement
