"""How long a bridge must be watched after a train has left it."""

import math

import numpy as np

from springline.model.geometry import Array
from springline.scenario.units import GRAVITY

LONGEST = 20.0  # [s] after the last axle has left. A bridge that is still moving further by then is undecided.
RISE = 0.005  # of the peak: a smaller growth is no new peak
QUIET_PERIODS = 1.5  # of the first mode: it swings each way once, and starts back
RINGING, RINGING_PERIODS = 0.9, 5.0  # a free vibration this near the peak may pass it, as two modes beat
ROCKING = 0.01  # of the ring's thickness: further than this, the ring may be rocking on its hinges
# The least acceleration that pulls a rocking ring back, as a share of gravity. A semicircle that is 15 % over its least
# thickness has this.
LEAST_RESTORING_ACCELERATION = 0.05


def time_to_watch(times: Array, movement: Array, peak: float, period: float, thickness: float) -> float:
    """Return how much longer [s] a crossing must go on: 0 once the bridge has passed its peak and cannot still fall.

    `movement` is the ring's largest radial one [m] at `times` [s], since the last axle left the arch. `peak` is that of
    the whole pass, and `period` that of the first mode. The movement must stop growing for a whole swing: of the first
    mode, or of a ring that rocks, which is far slower.
    """
    envelope = np.maximum.accumulate(movement)
    last_growth_time = times[np.searchsorted(envelope, envelope[-1] - RISE * peak)]
    swing = (RINGING_PERIODS if envelope[-1] > RINGING * peak else QUIET_PERIODS) * period
    if envelope[-1] > ROCKING * thickness:
        # From rest at a distance d, a steady pull a brings it back in √(2 d / a): a quarter of a swing.
        swing = max(swing, 4 * math.sqrt(2 * envelope[-1] / (LEAST_RESTORING_ACCELERATION * GRAVITY)))
    return max(float(last_growth_time + swing - times[-1]), 0.0)
