"""Amplification against speed and load: `sweep`, and `cross` for a single case."""

import itertools
import os
from dataclasses import replace
from typing import TypeVar, Unpack

import numpy as np

from springline.analyses.analysis import analysing, effective_width, require_bridge
from springline.analyses.options import Options, ScenarioLike, Values, documented, resolve
from springline.analyses.sweep.crossing_warnings import (
    crossing_assumptions,
    warn_of_cases,
    warn_of_earlier_passes,
    warn_of_linearity,
    warn_of_marginal_accelerations,
    warn_of_missed_peaks,
    warn_of_screening,
)
from springline.analyses.sweep.speed_grid import DirectedTrain, SpeedGrid
from springline.errors import InputError, SolverError
from springline.loading.crossings.crossing import passes_of
from springline.output.crossing_case import CrossingCase, explicit_if_any
from springline.output.crossings import CrossResult, SweepResult
from springline.output.film import FrameSeries
from springline.railway import screening
from springline.railway.governing import severity
from springline.railway.resonance import critical_speed, resonances
from springline.railway.traffic.trains import AxleSet, trains_at
from springline.scenario.schema import Scenario

MOST_CASES = 2000
MOST_LINEAR_CASES = 5000
R = TypeVar("R", bound=SweepResult)


@documented
def sweep(
    scenario: ScenarioLike,
    speeds: Values | None = None,
    loads: Values | None = None,
    *,
    passes: int | None = None,
    train: str | os.PathLike[str] | None = None,
    width: float | str | None = None,
    frames: str = "worst",
    method: str | None = None,
    **options: Unpack[Options],
) -> SweepResult:
    """Cross the bridge at each speed and load, and set each peak against that of the same load crawling across.

    Parameters
    ----------
    {scenario}
    speeds : float, str or list, optional
        Speeds [m/s], or text with units such as "80:200:40 km/h". By default, the scenario's.
    loads : float, str or list, optional
        Loads [N per metre of width] of the heaviest axle, or text such as "40 kN/m". By default, the scenario's.
    passes : int, optional
        Crossings one after another, of which the last counts. By default 5, or 1 for a train.
    {train}
    frames : {"worst", "all", "none"}
        The cases of which to keep frames.
    method : {"explicit", "linear", "screened"}, optional
        "linear" takes seconds, and holds while no joint opens. "screened" is linear at every m/s, and then explicit
        about the peaks. By default the scenario's, or else "explicit".
    {options}

    Returns
    -------
    SweepResult
        Each case's peaks [m], amplification and deck acceleration [m/s²]. A bridge that collapses is a result.

    Raises
    ------
    {errors}
    """
    given = {"speeds": speeds, "loads": loads, "passes": passes, "train": train, "width": width, "method": method}
    return _run_sweep(SweepResult, resolve("sweep", scenario, options, given), frames.lower(), options)


@documented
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
    """Cross the bridge at one speed and load, with histories and frames.

    Parameters
    ----------
    {scenario}
    speed : float or str, optional
        The speed [m/s], or text such as "300 km/h". By default, the scenario's top speed.
    load : float or str, optional
        The load [N per metre of width] of the heaviest axle, or text such as "40 kN/m". By default, the scenario's.
    passes : int, optional
        Crossings one after another, of which the last counts. By default 5, or 1 for a train.
    {train}
    {options}

    Returns
    -------
    CrossResult
        A sweep of one case, with its `history`.

    Raises
    ------
    {errors}
    """
    given = {"speed": speed, "load": load, "passes": passes, "train": train, "width": width}
    resolved = resolve("cross", scenario, options, given)
    if speed is None:
        resolved = resolve("cross", resolved, {}, {"speed": max(resolved.sweep.speeds)})
    if len(resolved.sweep.speeds) * len(trains_at(resolved, "sweep")) > 1:
        raise InputError("cross takes one speed, one load and one train. Name one of each, or use sweep.")
    return _run_sweep(CrossResult, resolved, "all", options)


def _run_sweep(kind: type[R], scenario: Scenario, frames: str, options: Options) -> R:
    require_bridge(scenario, kind.analysis)
    method = scenario.sweep.method if kind is SweepResult else "explicit"
    trains, speeds = trains_at(scenario, "sweep"), sorted(scenario.sweep.speeds)
    if method == "screened":
        speeds = screening.with_fine_steps(speeds)
    _check_request(scenario, trains, frames, len(speeds), method)
    with analysing(kind.analysis, scenario, options) as analysis:
        analysis.put_weight_on()
        directed_trains = [DirectedTrain(train, scenario.train.heading) for train in trains]
        grid = SpeedGrid(analysis, directed_trains, speeds, passes_of(scenario), look_beyond=method == "screened")
        _find_cases(grid, method, with_frames=kind is CrossResult)
        series = [grid.series(train_index) for train_index in range(len(trains))]
        cases = [case for own in series for case in own]
        if all(case.status == "failed" for case in explicit_if_any(cases)):
            raise SolverError(f"for {explicit_if_any(cases)[0].label}, {explicit_if_any(cases)[0].error}")
        frame_series = _frames(grid, series, frames)

        warn_of_cases(grid, explicit_if_any(cases))
        warn_of_earlier_passes(grid, series)
        warn_of_marginal_accelerations(grid, explicit_if_any(cases))
        if method == "linear" and frames == "all":
            analysis.warn("--frames has no effect here: the linear method makes none. Use cross at the critical speed.")

        self_weight = analysis.prepared.self_weight
        run_checks = [run.crossed.run_checks for run in [*grid.runs.values(), *grid.references.values()]]
        result = kind(
            **analysis.common(run_checks, _assumptions(grid, method, cases)),
            films=frame_series,
            cases=cases,
            method=method,
            critical_speeds=list(map(critical_speed, trains, map(explicit_if_any, series), [speeds] * len(trains))),
            frequencies=np.array(self_weight.frequencies),
            bending_frequencies=np.array(self_weight.bending),
            code_factors=grid.code,
            acceleration_cutoff=self_weight.cutoff,
            effective_width=effective_width(scenario),
            resonant_speeds=[found for train in trains for found in resonances(train, self_weight.frequencies, speeds)],
        )
        return analysis.finish(result)


def _check_request(scenario: Scenario, trains: list[AxleSet], frames: str, speeds: int, method: str) -> None:
    if frames not in ("worst", "all", "none"):
        raise InputError(f'there is no choice of frames called "{frames}". Use worst, all or none.')
    if any(train.is_static for train in trains):
        raise scenario.error(
            ("train", "name"), "is a static load model. Use it with capacity or shakedown, or use HSLM-A."
        )
    most = MOST_CASES if method == "explicit" else MOST_LINEAR_CASES
    if (count := len(trains) * speeds) > most:
        raise scenario.error(("sweep",), f"has {count:,} cases. The limit is {most:,}: split it.")


def _find_cases(grid: SpeedGrid, method: str, with_frames: bool) -> None:
    """Run the crossings that the method calls for, and warn of what that method may miss."""
    train_indices, speed_indices = range(len(grid.directed_trains)), range(len(grid.speeds))
    is_train = bool(grid.directed_trains[0].train.name)
    if method == "explicit":
        grid.cross(itertools.product(train_indices, speed_indices), train_indices, with_frames)
        if is_train:
            warn_of_missed_peaks(grid)
        return
    warn_of_linearity(grid, grid.speeds[-1])
    if method == "screened":
        # Acceleration is judged only under a train, and not under the lone axle.
        while places := {place for index in train_indices for place in grid.to_screen(index, acceleration=is_train)}:
            grid.cross(places, train_indices)
        warn_of_screening(grid)


def _frames(grid: SpeedGrid, series: list[list[CrossingCase]], wanted: str) -> list[FrameSeries]:
    """Return the frame series of the wanted cases, worst first.

    Only now is it known which is worst, so the last passes are made again, unless they have frames.
    """
    every = [(series[train_index][speed_index], run) for (train_index, speed_index), run in sorted(grid.runs.items())]
    computed = [(case, run) for case, run in every if case.status != "failed"]
    ranked = sorted(computed, key=lambda pair: severity(pair[0]))[::-1]
    chosen = {"none": [], "worst": ranked[:1], "all": ranked}[wanted]
    again = [
        replace(run.task, passes=1, with_frames=True, start=run.crossed.before_last, step_share=run.crossed.step_share)
        for _, run in chosen
        if not run.task.with_frames
    ]
    results = grid.analysis.study.run("Frames", again) or [run.crossed for _, run in chosen]
    return [
        FrameSeries(case.label, crossed.last.frames, from_first=True)
        for (case, _), crossed in zip(chosen, results, strict=True)
        if crossed.last.frames
    ]


def _assumptions(grid: SpeedGrid, method: str, cases: list[CrossingCase]) -> list[str]:
    notes = crossing_assumptions(grid)
    if method == "screened":
        notes.append(
            "Screening: the explicit engine ran at and below the linear peaks, until each train's highest was "
            "bracketed. The answer rests on those cases alone."
        )
    if redone := [case.label for case in cases if case.step_share < 1]:
        notes.append(f"To close the energy account, a shorter time step was taken for {', '.join(redone)}.")
    return notes
