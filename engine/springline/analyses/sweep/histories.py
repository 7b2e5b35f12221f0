"""The histories that users are given, made from the samples of a pass."""

import numpy as np

from springline.bridge.parts import Bridge
from springline.loading.crossings.passes import Pass, Passage
from springline.output.crossing_case import History
from springline.solver.common.samples import Samples


def history_of(passage: Passage, made: Pass, speed: float = 0.0) -> History:
    """Return the history of a pass that was made at a `speed` [m/s], which is 0 for a quasi-static one."""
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
    """Return the empty history of a linear case. There are too many such cases to keep their rows."""
    nothing = np.empty(0)
    return History(
        nothing, nothing, nothing, np.empty((0, len(bridge.voussoirs))), np.empty((0, len(bridge.joints), 2))
    )
