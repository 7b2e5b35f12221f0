"""The scenario's own [[stages]], on any assembly of blocks."""

from contextlib import suppress
from dataclasses import asdict, replace
from typing import Unpack

import numpy as np

from springline.analyses.bench import Bench
from springline.analyses.equilibrium import EXPECTED_CYCLES, checks_of, model_assumptions
from springline.analyses.options import Options, ScenarioLike, resolve
from springline.analyses.stage_loads import StagePlan, gauges_of, plans_of
from springline.analyses.store import Checkpoint, Record
from springline.analyses.study import Task, studying
from springline.model.geometry import length
from springline.output.film import Film, Frame
from springline.output.stages import BlockState, RunResult, StageResult
from springline.solver import readout
from springline.solver.constants import ENERGY_WARNING, STEP_SHARES
from springline.solver.energy import Energy
from springline.solver.failures import BlowUp
from springline.solver.phases import Outcome, Watch, advance, hold_boundaries, relax, relax_moving, stable_step
from springline.solver.runner import Job
from springline.solver.search import search
from springline.solver.state import State

HISTORY_ROWS = 2000
FILM_NODES = 1_500_000  # nodes times frames in one stage; a large model gets fewer frames


def run(scenario: ScenarioLike, **options: Unpack[Options]) -> RunResult:
    """Run the scenario's stages in order."""
    resolved = resolve("run", scenario, options, {})
    if not resolved.stages:
        raise resolved.error(
            ("stages",), 'is missing, so there is nothing to run. Add [[stages]] with kind = "static".'
        )
    with studying("run", resolved, options) as study:
        bench = study.bench
        if any(defect.support for defect in resolved.defects):
            raise resolved.error(("defects",), "move a support, which run does not do by itself. Use a stage's move.")
        plans = plans_of(bench)
        unstressed = State.unstressed(bench.layout)
        search(bench.layout, unstressed)
        step = stable_step(bench.layout, unstressed)
        before: Record = {"state": unstressed.as_record(), "turned": np.zeros(len(bench.model.blocks)), "clock": 0.0}
        records = []
        for plan in plans:
            expected = (plan.stage.duration or 0) / step or plan.cycles + EXPECTED_CYCLES
            (record,) = study.run(
                f"Stage {plan.name}", [Task(one_stage, {"stage": plan.index, "before": before}, expected)]
            )
            before = record["after"]
            records.append(record)
            if record["status"] == "unconverged":
                study.warn(
                    f'Stage "{plan.name}" found no equilibrium: the force ratio stayed at {record["last_ratio"]:.1e}.'
                )
        frames = [Frame(**frame) for record in records for frame in record["frames"]]
        return study.finish(
            RunResult(
                checks=checks_of(study, records),
                **study.common(),
                assumptions=model_assumptions(resolved),
                films=[Film("The stages", _in_rising_time(frames))],
                stages=[_stage_result(bench, plan, record) for plan, record in zip(plans, records, strict=True)],
            )
        )


def _in_rising_time(frames: list[Frame]) -> list[Frame]:
    """Static stages take no time, but ParaView shows one frame for each time, so they are given a microsecond."""
    spaced: list[Frame] = []
    for frame in frames:
        time = max(frame.time, spaced[-1].time + max(1e-6, 1e-7 * frame.time)) if spaced else frame.time
        spaced.append(replace(frame, time=time))
    return spaced


def one_stage(bench: Bench, question: Record, checkpoint: Checkpoint) -> Job[Record]:
    """A dynamic stage whose energy account does not close is run again with a shorter step."""
    dynamic = bench.scenario.stages[question["stage"]].kind == "dynamic"
    for step_share in STEP_SHARES[:-1] if dynamic else ():
        with suppress(BlowUp):
            record = yield from _attempt(bench, question, step_share)
            if record["energy_error"] <= ENERGY_WARNING:
                return record
    return (yield from _attempt(bench, question, STEP_SHARES[-1]))


def _attempt(bench: Bench, question: Record, step_share: float) -> Job[Record]:
    layout, plan, before = bench.layout, plans_of(bench)[question["stage"]], question["before"]
    layout.set_gauges(gauges_of(bench))
    state, turned, clock = bench.restore(before["state"]), before["turned"].copy(), before["clock"]
    frames = [bench.frame(state, 0.0)] if plan.index == 0 else []
    energies: list[list[float]] = []
    plan.prepare(state)
    start, dynamic = state.nodes.displacement.copy(), plan.stage.kind == "dynamic"
    undriven = ~np.any(plan.loading.drive, axis=1) if plan.loading.drive is not None else np.ones(len(start), bool)
    allowance = 0.0 if plan.loading.drive is None else 5 * float(length(plan.loading.drive).max())

    def fell(state: State) -> bool:
        """Asked whenever something has moved a little, which is often enough to count whole turns."""
        change = readout.block_rotations(layout, state.nodes.displacement) - turned
        turned[:] += (change + np.pi) % (2 * np.pi) - np.pi
        too_far = length(state.nodes.displacement - start) > bench.collapse_distance + allowance
        return not dynamic and bool(too_far[undriven].any())

    def film(state: State, energy: Energy | None) -> None:
        if energy and (not energies or state.time > energies[-1][0]):
            energies.append([state.time, *list(asdict(energy).values())[:-1]])
            if state.time:
                frames.append(bench.frame(state, clock + state.time))

    if dynamic:
        duration, damping = plan.stage.duration or 0.0, bench.scenario.damping
        count = min(plan.stage.frames, max(1, FILM_NODES // len(bench.model.points)))
        outcome: Outcome = yield from advance(
            layout,
            state,
            plan.loading,
            duration,
            Watch(fell, duration / HISTORY_ROWS, duration / count, film),
            ramp=plan.stage.ramp,
            damping=damping.coefficients if damping else (0.0, 0.0),
            longest_step=plan.stage.longest_step or np.inf,
            friction_lag=bench.scenario.dynamics.friction_lag or 0.0,
            step_share=step_share,
        )
        film(state, outcome.energy)
        clock += duration
    else:
        hold_boundaries(state)
        relaxed = relax if plan.loading.drive is None else relax_moving
        outcome = yield from relaxed(layout, state, plan.loading, bench.relaxation(ramp=plan.cycles), Watch(fell))
        frames.append(bench.frame(state, clock))
    fell(state)
    return {
        "status": outcome.status,
        "steps": outcome.steps,
        "after": {"state": state.as_record(), "turned": turned, "clock": clock},
        "frames": frames,
        "history": outcome.history if dynamic else np.concatenate([[0.0, 0.0], state.gauges.value])[None],
        "energy_history": np.array(energies).reshape(-1, 8),
        "energy": asdict(outcome.energy) if outcome.energy else None,
        "energy_error": outcome.energy.error if outcome.energy else None,
        "last_ratio": state.control.ratio[0],
        "ratio": state.control.ratio[0] if outcome.status == "equilibrium" else None,
        "overlap": outcome.overlap,
    }


def _stage_result(bench: Bench, plan: StagePlan, record: Record) -> StageResult:
    layout, state = bench.layout, bench.restore(record["after"]["state"])
    motion = (
        layout.block_mean(state.nodes.displacement),
        np.degrees(record["after"]["turned"]),
        layout.block_mean(state.velocity),
    )
    rows = zip(bench.model.blocks, state.removed, *motion, readout.contact_forces_on_blocks(layout, state), strict=True)
    history = record["history"]
    return StageResult(
        name=plan.name,
        kind=plan.stage.kind,
        status=record["status"],
        steps=record["steps"],
        blocks={block.name: BlockState(*values) for block, removed, *values in rows if not removed},
        gauges={gauge.name: history[-1, 2 + 2 * i : 4 + 2 * i] for i, gauge in enumerate(bench.scenario.gauges)},
        energy=record["energy"],
        energy_error=record["energy_error"],
        time=history[:, 0],
        histories={gauge.name: history[:, 2 + 2 * i : 4 + 2 * i] for i, gauge in enumerate(bench.scenario.gauges)},
        energy_history=record["energy_history"],
        end=Frame(**record["frames"][-1]),
    )
