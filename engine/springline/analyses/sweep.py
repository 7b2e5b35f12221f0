"""Amplification against speed and load: `sweep`, and `cross` for a single case."""

import os
from collections.abc import Sequence
from dataclasses import asdict
from typing import TypeVar, Unpack

from springline.analyses import crossing
from springline.analyses.bench import Bench
from springline.analyses.code_factors import code_factors, determinant_length
from springline.analyses.equilibrium import checks_of, model_assumptions, require_bridge, settle
from springline.analyses.options import Options, ScenarioLike, Values, resolve
from springline.analyses.standing import before_the_peak, confirmed
from springline.analyses.store import Record
from springline.analyses.study import Study, Task, studying
from springline.errors import InputError, SolverError
from springline.output.crossings import CriticalSpeed, CrossingCase, CrossResult, Resonance, SweepResult, load_label
from springline.output.film import Film, Frame
from springline.railway.acceleration import cutoff_frequency, track_allowance
from springline.scenario.schema import Scenario
from springline.scenario.trains import Convoy, convoys_at
from springline.solver.constants import FRICTION_LAG

MOST_CASES = 2000
R = TypeVar("R", bound=SweepResult)


def sweep(
    scenario: ScenarioLike,
    speeds: Values | None = None,
    loads: Values | None = None,
    *,
    passes: int | None = None,
    train: str | os.PathLike[str] | None = None,
    width: float | str | None = None,
    frames: str = "worst",
    **options: Unpack[Options],
) -> SweepResult:
    """Cross the bridge at each speed [m/s] and load [N/m], or with units: `speeds="10:120:10", loads="40 kN/m"`.

    `frames` says which cases to film: "worst", "all" or "none". `width` [m] carries a `train`'s axles.
    """
    given = {"speeds": speeds, "loads": loads, "passes": passes, "train": train, "width": width}
    return _crossings(SweepResult, resolve("sweep", scenario, options, given), frames, options)


def cross(
    scenario: ScenarioLike,
    speed: float | str | None = None,
    load: float | str | None = None,
    *,
    passes: int | None = None,
    train: str | os.PathLike[str] | None = None,
    width: float | str | None = None,
    **options: Unpack[Options],
) -> CrossResult:
    """Cross at one speed [m/s] and load [N/m], with histories and frames. By default, the scenario's top speed."""
    given = {"speed": speed, "load": load, "passes": passes, "train": train, "width": width}
    resolved = resolve("cross", scenario, options, given)
    if speed is None:
        resolved = resolve("cross", resolved, {}, {"speed": max(resolved.sweep.speeds)})
    if len(resolved.sweep.speeds) * len(convoys_at(resolved, "sweep")) > 1:
        raise InputError("cross takes one speed, one load and one train. Name one of each, or use sweep.")
    return _crossings(CrossResult, resolved, "all", options)


def passes_of(scenario: Scenario) -> int:
    """A long train shakes the bridge down itself."""
    return scenario.sweep.passes or (1 if scenario.train.name else 5)


def friction_lag_of(scenario: Scenario) -> float:
    """[s] in crossings."""
    given = scenario.dynamics.friction_lag
    return FRICTION_LAG if given is None else given


def task_of(bench: Bench, convoy: Convoy, speed: float, filmed: bool = False) -> Task:
    scenario, friction_lag = bench.scenario, friction_lag_of(bench.scenario)
    question = {
        "convoy": asdict(convoy),
        "speed": speed,
        "heading": scenario.train.heading,
        "passes": passes_of(scenario),
    }
    question |= {"filmed": True} if filmed else {}
    question |= {"friction_lag": friction_lag} if speed and friction_lag else {}
    return Task(
        crossing.crossings, question, passes_of(scenario) * crossing.passage_of(bench, question).expected_steps()
    )


def _crossings(kind: type[R], scenario: Scenario, frames: str, options: Options) -> R:
    require_bridge(scenario, kind.analysis)
    trains, speeds, frames = convoys_at(scenario, "sweep"), sorted(scenario.sweep.speeds), frames.lower()
    if frames not in ("worst", "all", "none"):
        raise InputError(f'there is no choice of frames called "{frames}". Use worst, all or none.')
    if any(convoy.spread for convoy in trains):
        raise scenario.error(
            ("train", "name"), "is a static load model. Use it with capacity or shakedown, or use HSLM-A."
        )
    if len(trains) * len(speeds) > MOST_CASES:
        raise scenario.error(
            ("sweep",), f"has {len(trains) * len(speeds):,} cases. The limit is {MOST_CASES:,}: split it."
        )
    with studying(kind.analysis, scenario, options) as study:
        bench = settle(study)
        moving = [task_of(bench, convoy, speed, kind is CrossResult) for convoy in trains for speed in speeds]
        slow = [task_of(bench, convoy, 0.0) for convoy in trains]
        records = study.run("Crossings", moving + slow)
        glides = records[len(moving) :]
        trials = [
            before_the_peak(bench, convoy, scenario.train.heading, glide) if glide["status"] == "crossed" else []
            for convoy, glide in zip(trains, glides, strict=True)
        ]
        records[len(moving) :] = references = confirmed(study, slow, glides, trials)
        bridge, frequencies = bench.bridge, bench.settled["frequencies"]
        code = code_factors(determinant_length(bridge), bridge.cover, float(frequencies[0]), speeds)
        allowances = [track_allowance(phi, scenario.assessment.maintenance) for phi in code.phi_double_dash]
        cases = [
            crossing.case_of(
                bench, task.question, records[i], references[i // len(speeds)], allowances[i % len(speeds)]
            )
            for i, task in enumerate(moving)
        ]
        if all(case.status == "failed" for case in cases):
            raise SolverError(f"for {cases[0].label}, {cases[0].error}")
        computed = [i for i, case in enumerate(cases) if case.status != "failed"]
        ranked = sorted(computed, key=lambda i: (cases[i].status == "collapsed", cases[i].peak_radial or 0))
        filmed = {"none": [], "worst": ranked[-1:], "all": ranked[::-1]}[frames]
        if kind is SweepResult:  # only now is it known which to film, so their last passes are made again
            again = [
                {"passes": 1, "filmed": True, "before": records[i]["before"], "step_share": records[i]["step_share"]}
                for i in filmed
            ]
            tasks = [
                Task(crossing.crossings, moving[i].question | more, moving[i].expected_steps / passes_of(scenario))
                for i, more in zip(filmed, again, strict=True)
            ]
            footage = study.run("Frames", tasks)
        else:
            footage = records[:1]
        _warn(study, cases, records, trains)
        result = kind(
            checks=checks_of(study, records),
            **study.common(),
            assumptions=_assumptions(scenario, cases),
            films=[
                Film(cases[i].label, [Frame(**frame) for frame in record["frames"]], from_first=True)
                for i, record in zip(filmed, footage, strict=True)
                if record["frames"]
            ],
            cases=cases,
            critical_speeds=[_critical(cases[i : i + len(speeds)]) for i in range(0, len(cases), len(speeds))],
            frequencies=frequencies,
            code_factors=code,
            acceleration_cutoff=cutoff_frequency(frequencies),
            effective_width=scenario.train.width if scenario.train.name else None,
            resonant_speeds=[found for convoy in trains for found in _resonances(convoy, frequencies.tolist(), speeds)],
        )
        return study.finish(result)


def _critical(cases: Sequence[CrossingCase]) -> CriticalSpeed:
    """Of one load's cases, by rising speed."""
    rated = [case for case in cases if case.daf_global is not None]
    if not rated:
        return CriticalSpeed(cases[0].load, cases[0].train, None, None, False)
    worst = max(rated, key=lambda case: case.daf_global or 0)
    return CriticalSpeed(
        worst.load, worst.train, worst.speed, worst.daf_global, worst.speed in (cases[0].speed, cases[-1].speed)
    )


def _resonances(convoy: Convoy, frequencies: list[float], speeds: list[float]) -> list[Resonance]:
    """The speeds f D / i within the sweep at which repeating axles push a mode in step, up to i = 8."""
    if not (convoy.name and convoy.spacing):
        return []
    found = [
        Resonance(convoy.name, mode, harmonic, frequency * convoy.spacing / harmonic)
        for mode, frequency in enumerate(frequencies, start=1)
        for harmonic in range(1, 9)
    ]
    return [resonance for resonance in found if speeds[0] <= resonance.speed <= speeds[-1]]


def _warn(study: Study, cases: list[CrossingCase], records: list[Record], trains: list[Convoy]) -> None:
    """`records` are those of the cases, and then of each train's quasi-static reference."""
    scenario = study.structure.scenario
    if scenario.train.name and not (scenario.damping and scenario.damping.ratio):
        study.warn(
            "The train runs with no damping, and an undamped resonance means little. Add [damping] to judge one."
        )
    for case in cases:
        if case.status == "failed":
            study.warn(f"There is no result for {case.label}: {case.error}")
        elif case.status == "undecided":
            study.warn(f"Long after {case.label} had left, the ring was still moving further. It may yet fall.")
    for train, reference in zip(trains, records[len(cases) :], strict=True):
        label = load_label(train.load, train.name)
        if reference["status"] == "collapsed":
            study.warn(f"{label} collapses the bridge even quasi-statically, so it has no amplification factor.")
        elif reference["status"] == "failed":
            study.warn(f"{label} has no amplification factor, as its quasi-static pass failed: {reference['error']}")
    if unconverged := sum(record["unconverged"] for record in records):
        study.warn(
            f"{unconverged} static states found no equilibrium, so the bridge is not shown to stand in them, and the "
            "factors may be wrong. Raise statics.most_cycles."
        )
    if any(case.vehicle_force_range[0] <= 0 for case in cases):
        study.warn("An axle lifted off the surface.")


def _assumptions(scenario: Scenario, cases: list[CrossingCase]) -> list[str]:
    damping = f"Rayleigh damping of {scenario.damping.ratio:.1%}" if scenario.damping else "No material damping"
    share = "φ″/2" if scenario.assessment.maintenance == "careful" else "φ″"
    notes = [
        *model_assumptions(scenario),
        f"{damping}. Joints, yielding and the far boundaries also take energy.",
        f"Friction follows a joint's pressure with a lag of {friction_lag_of(scenario) * 1e3:g} ms.",
        f"Each pass starts at rest. Peaks are from pass {passes_of(scenario)}, the last, measured from where it began.",
        f"Deck accelerations are multiplied by 1 + {share}, for {scenario.assessment.maintenance} track maintenance.",
    ]
    if redone := [case.label for case in cases if case.step_share < 1]:
        notes.append(f"To close the energy account, a shorter time step was taken for {', '.join(redone)}.")
    return notes
