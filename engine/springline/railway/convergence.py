"""How far a collapse load still depends on its mesh, and when it has settled."""

from collections.abc import Sequence

# By how many times a round of refinement cuts what is left of the error, and the first round, which also moves the
# zones to where they matter. A band of shear is a zone wide, so the error falls only as fast as the zones shrink.
GAIN = 1.5
FIRST_GAIN = 2.6
# The least error that each round can show. A fill's load falls in fits, so two early meshes can agree by chance.
LEAST_ERROR = {1: 0.1, 2: 0.03, 3: 0.015}
MOST_ROUNDS = 4
ROUGHEST = 0.2  # the largest error that counts as settled, however much strength there is to spare
SPARE = 2.5  # times its error, by which a load must pass what is asked of it, if it is to be known only roughly
FINEST_BRACKET = 0.0025  # of the load; trial loads are rounded to 0.1 %

# The least share of its load on the first mesh that a placement is taken to keep.
MASONRY_KEEPS = 0.85  # where the masonry fails, on a mesh no coarser than the standard one
COARSE_MASONRY_KEEPS = 0.6
FILL_KEEPS = 0.3
ALIKE = 0.95  # of the share that was kept by another placement which fails in the same way


def bracket_width(tolerance: float) -> float:
    """The share of a load to which it is bracketed in each round. No smaller error can be shown."""
    return max(min(tolerance / 3, 0.01), FINEST_BRACKET)


def mesh_error(loads: Sequence[float], last_round: int, tolerance: float) -> float | None:
    """The estimated error of the last of the loads of successive rounds, as a share of it. None if it is the only one.

    Each of the two loads before it is extrapolated through it, as Richardson does, and the larger error counts. Two
    meshes can agree by chance, but three seldom do.
    """
    if len(loads) < 2:
        return None
    errors, gain = [bracket_width(tolerance), LEAST_ERROR.get(last_round, 0.0)], 1.0
    for back, earlier in enumerate(loads[-2:-4:-1]):
        gain *= FIRST_GAIN if last_round - back == 1 else GAIN
        errors.append(abs(earlier / loads[-1] - 1) / (gain - 1))
    return min(max(errors), 1.0)


def less_error(load: float, error: float | None) -> float:
    """The load to assess with, of one that was carried on a mesh with this error."""
    return load * (1 - (error or 0.0))


def has_settled(carried: float, error: float | None, tolerance: float, enough: float | None = None) -> bool:
    """Whether a load is known within the tolerance, or is known roughly and is well above what would be `enough`."""
    if error is None:
        return False
    to_spare = enough is not None and error <= ROUGHEST and less_error(carried, SPARE * error) >= enough
    return error <= tolerance or to_spare


def leaves_open(demand: float, carried: float, error: float, tolerance: float) -> bool:
    """Whether a demand lies within a load's error, and another round could narrow that."""
    return less_error(carried, error) < demand <= carried and error > bracket_width(tolerance)
