"""Trying one backend. This runs as a child process, because a bad driver takes its process down with it.

python -m springline.solver.probe BACKEND PRECISION THREADS present|trial
"""

import json
import sys
import time
from typing import Any

import numpy as np

from springline.solver.backends import Backend

CASES = 16  # about a sweep's worth
SECONDS = 2.0  # that the timed part should last
COMPARED_RUN = 1e-3  # [s] of model time, whose displacements are compared; it also compiles the kernels
PILOT_RUN = 3e-4  # [s] of model time, for a first rate by which to size the timed run
LONGEST_RUN = 0.2  # [s] of model time


def present(backend: Backend) -> dict[str, Any]:
    """Whether the backend starts and runs a kernel at all."""
    from springline.solver.kernels import ti

    architecture = getattr(ti, backend.name)
    precision = getattr(ti, backend.precision)
    ti.init(architecture, enable_fallback=False, default_fp=precision, offline_cache=False)
    field = ti.field(float, 4)
    field.fill(2.0)
    return {"present": bool(field.to_numpy().sum() == 8)}


def trial(backend: Backend) -> dict[str, Any]:
    """Drop an axle on Prestwood: the displacements that result, and how fast many such cases run."""
    from springline.model.build import build
    from springline.scenario.reader import load
    from springline.scenario.shipped import named
    from springline.scenario.units import GRAVITY
    from springline.solver.layout import Layout
    from springline.solver.loads import Loading, Traffic
    from springline.solver.phases import advance
    from springline.solver.runner import Case, run_cases
    from springline.solver.state import State

    structure = build(load(named("prestwood")))
    assert structure.bridge
    layout = Layout(structure.model, backend.widths, structure.bridge.voussoirs)
    axle = Traffic(np.zeros(1), np.array([40e3]), 1.0, True, head=1.5, speed=50.0, suspension=159_500.0)
    loading = Loading(layout.weight((0, -GRAVITY)), axle)
    count = backend.threads if backend.name == "cpu" else CASES

    def run(duration: float) -> tuple[State, float]:
        """The last case's state after `duration` [s] of model time, and the steps a second over all cases."""
        states = [State.unstressed(layout) for _ in range(count)]
        cases = [Case(advance(layout, state, loading, duration)) for state in states]
        for case in cases:
            case.resume()  # the contact search is not timed
        started = time.perf_counter()
        steps = sum(outcome.steps for outcome in run_cases(backend, layout, cases))
        return states[-1], steps / (time.perf_counter() - started)

    state, _ = run(COMPARED_RUN)
    _, pilot_rate = run(PILOT_RUN)
    steps_each = SECONDS * pilot_rate / count
    _, rate = run(min(steps_each * float(state.control.dt[0]), LONGEST_RUN))
    return {"displacement": state.nodes.displacement.ravel().tolist(), "rate": rate * structure.model.zone_count}


if __name__ == "__main__":
    name, precision, threads, test = sys.argv[1:]
    tests = {"present": present, "trial": trial}
    report = tests[test](Backend(name, precision, int(threads)))
    print("\n" + json.dumps(report))  # on a line of its own, whatever a driver has printed
