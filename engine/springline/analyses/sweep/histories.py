"""A pass's record as the history that users are given."""

import numpy as np

from springline.bridge.parts import Bridge
from springline.loading.crossings.passes import Pass, Passage
from springline.output.crossing_case import History
from springline.solver.common.samples import Samples


def history_of(passage: Passage, made: Pass, speed: float = 0.0) -> History:
    """`speed` [m/s] is 0 for a quasi-static pass."""
    bridge, channels = passage.prepared.bridge, passage.prepared.channels
    nothing = Samples(np.empty(0), np.empty(0), np.empty((0, channels.in_history.stop)))
    rows = Samples.joined([nothing, *made.history])
    return History(
        position=passage.head_after(rows.clock) / bridge.span,
        time=rows.clock / speed if speed else None,
        vehicle_force=rows.axle_force,
        radial=rows.gauges[:, channels.radial] - made.start[channels.radial],
        contact_stress=rows.gauges[:, channels.pressure].reshape(len(rows), len(bridge.joints), 2),
    )


def no_history(bridge: Bridge) -> History:
    """That of a linear case, of which there are too many to keep their rows."""
    nothing = np.empty(0)
    return History(
        nothing, nothing, nothing, np.empty((0, len(bridge.voussoirs))), np.empty((0, len(bridge.joints), 2))
    )
