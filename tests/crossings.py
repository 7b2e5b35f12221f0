"""Crossings with none of a command's other work, by which backends are compared."""

import numpy as np

from springline.bridge.build import build
from springline.loading.crossings.at_speed import AtSpeed
from springline.loading.prepared import PreparedModel
from springline.loading.self_weight import PutWeightOn
from springline.railway.traffic.trains import trains_of
from springline.solver.phases import release_boundaries
from springline.solver.running.runner import Case, run_cases


def crossed(scenario, backend, speeds):
    """From the self-weight state, at each speed: the radial gauges through a crossing, and the axles' work."""
    prepared = PreparedModel(build(scenario), backend)
    (prepared.known_self_weight,) = run_cases(backend, prepared.engine, [Case(PutWeightOn().run(prepared, None))])

    def job(speed):
        state, passage = (
            prepared.start(),
            AtSpeed(prepared, trains_of(scenario)[0], scenario.train.heading, speed=speed),
        )
        release_boundaries(prepared.layout, state)
        made = yield from passage.begin(state)
        _, history = yield from passage.travel(state, made, passage.next_leg(made))
        return (history.gauges - made.start)[:, prepared.channels.radial], state.control.axle_work

    return tuple(zip(*run_cases(backend, prepared.engine, [Case(job(speed)) for speed in speeds]), strict=True))


def difference(ours, reference):
    return max(np.abs(a - b).max() / np.abs(b).max() for a, b in zip(ours, reference, strict=True))
