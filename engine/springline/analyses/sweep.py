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
from springline.analyses.standing import confirmed
from springline.analyses.store import Record
from springline.analyses.study import Study, Task, studying
from springline.errors import InputError
from springline.output.crossings import CriticalSpeed, CrossingCase, CrossResult, Resonance, SweepResult
from springline.output.film import Film, Frame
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
    given = {
        "sweep.speeds": speeds,
        "sweep.loads": loads,
        "sweep.passes": passes,
        "train.name": train,
        "train.width": width,
    }
    return _crossings(SweepResult, resolve(scenario, options, given), frames, options)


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
    given = {
        "sweep.speeds": speed,
        "sweep.loads": load,
        "sweep.passes": passes,
        "train.name": train,
        "train.width": width,
    }
    resolved = resolve(scenario, options, given)
    if speed is None:
        resolved = resolve(resolved, {}, {"sweep.speeds": max(resolved.sweep.speeds)})
    if len(resolved.sweep.speeds) * len(convoys_at(resolved, "sweep")) > 1:
        raise InputError("cross takes one speed, one load and one train. Name one of each, or use sweep.")
    return _crossings(CrossResult, resolved, "all", options)


def passes_of(scenario: Scenario) -> int:
    """A long train shakes the bridge down itself."""
    return scenario.sweep.passes or (1 if scenario.train.name else 5)


def friction_lag_of(study: Study) -> float:
    """[s]. A folder of revision 1 holds crossings that had none, and is carried on as it began."""
    if study.folder and study.folder.revision < 2:
        study.warn(
            "An earlier springline began this folder, so its crossings go on with dynamics.friction_lag = 0. "
            "Peaks under a light load can then be up to a tenth too high. Choose a new --out to correct them."
        )
        return 0.0
    given = study.structure.scenario.dynamics.friction_lag
    return FRICTION_LAG if given is None else given


def task_of(
    bench: Bench, convoy: Convoy, speed: float, filmed: bool = False, friction_lag: float = FRICTION_LAG
) -> Task:
    scenario = bench.scenario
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
        bench, lag = settle(study), friction_lag_of(study)
        moving = [task_of(bench, convoy, speed, kind is CrossResult, lag) for convoy in trains for speed in speeds]
        slow = [task_of(bench, convoy, 0.0) for convoy in trains]
        records = study.run("Crossings", moving + slow)
        glides = records[len(moving) :]
        records[len(moving) :] = confirmed(study, slow, glides, glides)
        cases = [
            crossing.case_of(bench, task.question, records[i], records[len(moving) + i // len(speeds)])
            for i, task in enumerate(moving)
        ]
        ranked = sorted(range(len(cases)), key=lambda i: (cases[i].status == "collapsed", cases[i].peak_radial or 0))
        filmed = {"none": [], "worst": ranked[-1:], "all": ranked[::-1]}[frames]
        if kind is SweepResult:  # only now is it known which to film, so their last passes are made again
            again = [{"passes": 1, "filmed": True, "before": records[i]["before"]} for i in filmed]
            tasks = [
                Task(crossing.crossings, moving[i].question | more, moving[i].expected_steps / passes_of(scenario))
                for i, more in zip(filmed, again, strict=True)
            ]
            footage = study.run("Frames", tasks)
        else:
            footage = records[:1]
        _warn(study, cases, records)
        bridge, frequencies = bench.bridge, bench.settled["frequencies"]
        result = kind(
            checks=checks_of(study, records),
            **study.common(),
            assumptions=_assumptions(scenario, lag),
            films=[
                Film(cases[i].label, [Frame(**frame) for frame in record["frames"]], from_first=True)
                for i, record in zip(filmed, footage, strict=True)
                if record["frames"]
            ],
            cases=cases,
            critical_speeds=[_critical(cases[i : i + len(speeds)]) for i in range(0, len(cases), len(speeds))],
            frequencies=frequencies,
            code_factors=code_factors(determinant_length(bridge), bridge.cover, float(frequencies[0]), speeds),
            acceleration_cutoff=crossing.acceleration_cutoff(bench),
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


def _warn(study: Study, cases: list[CrossingCase], records: list[Record]) -> None:
    scenario = study.structure.scenario
    if scenario.train.name and not (scenario.damping and scenario.damping.ratio):
        study.warn(
            "The train runs with no damping, and an undamped resonance means little. Add [damping] to judge one."
        )
    for case in cases:
        if case.static_peak_radial is None:
            study.warn(
                f"{case.load_label} collapses the bridge even quasi-statically, so it has no amplification factor."
            )
    if unconverged := sum(record["unconverged"] for record in records):
        study.warn(
            f"In {unconverged} static states the bridge stood still but the force ratio stayed above its tolerance."
        )
    if any(case.vehicle_force_range[0] <= 0 for case in cases):
        study.warn("An axle lifted off the surface.")


def _assumptions(scenario: Scenario, friction_lag: float) -> list[str]:
    damping = f"Rayleigh damping of {scenario.damping.ratio:.1%}" if scenario.damping else "No material damping"
    return [
        *model_assumptions(scenario),
        f"{damping}. Joints, yielding and the far boundaries also take energy.",
        f"Friction follows a joint's pressure with a lag of {friction_lag * 1e3:g} ms.",
        f"Each pass starts at rest. Peaks are from pass {passes_of(scenario)}, the last, measured from where it began.",
    ]
