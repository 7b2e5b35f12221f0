"""How track shares an axle among its sleepers. The kernels compile these same functions."""

SLEEPERS_LOADED = 4  # at most, by one axle


def loaded_sleeper(sleepers_before: float, spacing: float, number: int) -> float:
    """x [m] of one of the sleepers that an axle can load, which is past `sleepers_before` from the first springing."""
    return (sleepers_before + (number - 1)) * spacing


def sleeper_share(distance: float, spacing: float) -> float:
    """An axle over a sleeper gives it a half and its neighbours a quarter each; in between, in proportion."""
    return max(0.5 - abs(distance) / (4 * spacing), 0.0)


def footprint_reach(bearing_length: float, spacing: float) -> float:
    """[m] from an axle, either way, beyond which it loads nothing. `spacing` is 0 where there is no track."""
    return bearing_length / 2 + SLEEPERS_LOADED / 2 * spacing
