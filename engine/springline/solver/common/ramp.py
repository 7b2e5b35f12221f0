"""The smooth ramp by which loads and movements come in. The kernels compile this same function."""


def smooth_step(x: float) -> float:
    """Return a cubic that rises from 0 at x = 0 to 1 at x = 1, with no slope at either end."""
    return x * x * (3 - 2 * x)


STEEPEST = 1.5  # its greatest slope
SHARPEST = 6.0  # its greatest curvature
