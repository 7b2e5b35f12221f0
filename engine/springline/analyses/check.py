"""Is the input sound: the values as understood, the mesh, whether it stands, and how long it will take."""

import time
from typing import Unpack

from springline.analyses.equilibrium import EXPECTED_CYCLES, checks_of, model_assumptions, settle
from springline.analyses.options import Options, ScenarioLike, resolve
from springline.analyses.stage_loads import plans_of
from springline.analyses.study import studying
from springline.analyses.sweep import task_of
from springline.output.check import CheckResult
from springline.scenario.identity import readable
from springline.scenario.reader import as_data
from springline.scenario.trains import convoys, convoys_at
from springline.solver.loads import Loading
from springline.solver.phases import relax, stable_step
from springline.solver.runner import Case, run_cases
from springline.solver.search import search
from springline.solver.state import State

TIMED_ZONE_STEPS = 3e6


def check(scenario: ScenarioLike, **options: Unpack[Options]) -> CheckResult:
    """Read and mesh a scenario, stand a bridge under its own weight, and time a few steps."""
    resolved = resolve("check", scenario, options, {})
    trains = convoys(resolved) if resolved.train.name else []
    with studying("check", resolved, options) as study:
        bench = study.bench
        layout, model, damping = bench.layout, bench.model, resolved.damping
        state = State.unstressed(layout)
        search(layout, state)
        step = stable_step(layout, state, damping.coefficients if damping else (0.0, 0.0))
        if resolved.stages:
            command = "run"
            work = [sum((plan.stage.duration or 0) / step or plan.cycles + EXPECTED_CYCLES for plan in plans_of(bench))]
        elif resolved.is_bridge:
            settle(study)
            command = "sweep"
            trials = convoys_at(resolved, "sweep") if resolved.sweep.loads else convoys(resolved)
            work = [
                task_of(bench, convoy, speed).expected_steps
                for convoy in trials
                for speed in [0, *resolved.sweep.speeds]
            ]
        else:
            command, work = "run", [0.0]
            study.warn("There are no [[stages]] and no [[spans]], so no command has anything to do.")

        lanes = min(len(work), bench.backend.threads if bench.backend.name == "cpu" else 16)
        with study.timed("Timing a few steps"):
            for cycles in (1, max(20, int(TIMED_ZONE_STEPS / model.zone_count))):  # the first may compile
                how = bench.relaxation(tolerance=-1, ramp=0, most_cycles=cycles)
                cases = [Case(relax(layout, state.copy(), Loading(), how)) for _ in range(lanes)]
                started = time.perf_counter()
                steps = run_cases(bench.backend, layout, cases)[0].steps
                seconds_a_step = (time.perf_counter() - started) / steps
        study.backends.add(bench.backend.name)
        return study.finish(
            CheckResult(
                checks=checks_of(study, []),
                **study.common(),
                assumptions=model_assumptions(resolved),
                values=readable(as_data(resolved)),
                blocks=len(model.blocks),
                nodes=len(model.points),
                contacts=len(state.contacts),
                mass=float(model.node_mass[~model.fixed[model.node_block]].sum()),
                time_step=step,
                stands=True if bench.settled.get("status") == "equilibrium" else None,
                trains={t.name or "": [[axle.behind, axle.weight] for axle in t.axles] for t in trains},
                command=command,
                expected_seconds=seconds_a_step * max(max(work), sum(work) / lanes),
            )
        )
