"""Trains against speeds, and the cases that are found at each by the linear method or the explicit engine."""

from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, replace
from functools import cached_property, partial
from typing import TypeVar

import numpy as np

from springline.analyses.analysis import Analysis
from springline.analyses.sweep.histories import history_of, no_history
from springline.loading.crossings.crossing import CrossingOutcome, Crossings
from springline.loading.crossings.linear_crossing import LinearCrossings, LinearSweep
from springline.loading.crossings.passes import Pass
from springline.loading.crossings.quasi_static import takes_steps
from springline.loading.prepared import PreparedModel
from springline.loading.standing import before_the_peak, confirmed
from springline.output.crossing_case import CrossingCase
from springline.railway import screening
from springline.railway.acceleration import track_allowance
from springline.railway.code_factors import CodeFactors, code_factors_of
from springline.railway.traffic.trains import AxleSet
from springline.study.study import Study
from springline.study.tasks import Task

T = TypeVar("T")
Place = tuple[int, int]  # in the grid: the index of a directed train, and that of a speed


@dataclass(frozen=True)
class DirectedTrain:
    """A train that goes one way."""

    train: AxleSet
    heading: int


@dataclass(frozen=True)
class Run:
    """The explicit crossings of one train at one speed, and their outcome."""

    task: Crossings
    crossed: CrossingOutcome


def for_each_train(
    study: Study[PreparedModel],
    label: str,
    directed_trains: list[DirectedTrain],
    task: Callable[[list[AxleSet], int], Task[PreparedModel, list[T]]],
) -> list[T]:
    """Return what a linear `task` finds for each train. One task takes all the trains that have the same heading."""
    headings = list(dict.fromkeys(directed_train.heading for directed_train in directed_trains))
    tasks = [task([one.train for one in directed_trains if one.heading == heading], heading) for heading in headings]
    found = dict(zip(headings, map(iter, study.run(label, tasks, "Linear")), strict=True))
    return [next(found[directed_train.heading]) for directed_train in directed_trains]


class SpeedGrid:
    """The crossings of some trains at some speeds, by the linear method or the explicit engine.

    With `look_beyond`, the linear method goes on past the top speed, as screening needs.
    The trains cross the analysis's own model, unless another `study` is given.
    """

    def __init__(
        self,
        analysis: Analysis,
        directed_trains: list[DirectedTrain],
        speeds: list[float],
        passes: int,
        look_beyond: bool = False,
        study: Study[PreparedModel] | None = None,
    ) -> None:
        self.analysis, self.study = analysis, study or analysis.study
        self.prepared = self.study.subject
        self.directed_trains, self.speeds, self.passes = directed_trains, speeds, passes
        self.linear_speeds = screening.extended_past_top(speeds) if look_beyond else speeds
        self.runs: dict[Place, Run] = {}
        self.references: dict[int, Run] = {}  # the quasi-static run of each directed train, by its index

    @cached_property
    def code(self) -> CodeFactors:
        prepared = self.prepared
        return code_factors_of(prepared.scenario, prepared.bridge, prepared.self_weight.bending[0], self.speeds)

    def allowance(self, speed_index: int) -> float:
        """Return the factor on the deck's acceleration for track defects."""
        return track_allowance(self.code.phi_double_dash[speed_index], self.prepared.scenario.assessment.maintenance)

    @cached_property
    def linear(self) -> list[LinearSweep]:
        return for_each_train(
            self.study, "Linear sweep", self.directed_trains, partial(LinearCrossings, speeds=self.linear_speeds)
        )

    def cross(self, places: Iterable[Place], references: Iterable[int] = (), with_frames: bool = False) -> None:
        """Run the explicit engine at these places, and quasi-statically for the trains indexed by `references`."""
        study, prepared = self.study, self.prepared
        new, slow = sorted(set(places) - self.runs.keys()), sorted(set(references) - self.references.keys())
        fast_tasks = [
            self._task(train_index, self.speeds[speed_index], with_frames) for train_index, speed_index in new
        ]
        slow_tasks = [self._task(train_index, 0.0) for train_index in slow]
        results = study.run("Crossings", fast_tasks + slow_tasks)
        self.runs.update(zip(new, map(Run, fast_tasks, results), strict=True))
        glides = results[len(new) :]
        checks = [
            before_the_peak(task.passage(prepared), one.last) for task, one in zip(slow_tasks, glides, strict=True)
        ]
        self.references.update(
            zip(slow, map(Run, slow_tasks, confirmed(study, slow_tasks, glides, checks)), strict=True)
        )

    def _task(self, train_index: int, speed: float, with_frames: bool = False) -> Crossings:
        directed = self.directed_trains[train_index]
        in_steps = takes_steps(self.prepared.scenario, decides_a_verdict=False)
        return Crossings(directed.train, directed.heading, self.passes, speed, in_steps and not speed, with_frames)

    def acceleration_curve(self, train_index: int) -> screening.Curve:
        """Return a train's deck acceleration [m/s²] against speed, with the allowance for track defects."""
        top = len(self.speeds) - 1
        allowances = np.array([self.allowance(min(speed_index, top)) for speed_index in range(len(self.linear_speeds))])
        linear = allowances * [response.deck_acceleration for response in self.linear[train_index].at_speeds]
        explicit = {
            speed_index: allowances[speed_index] * (crossed.deck_acceleration or 0)
            if crossed.last.status == "crossed"
            else np.inf
            for speed_index, crossed in self._crossed(train_index).items()
        }
        return screening.Curve(linear, explicit)

    def displacement_curve(self, train_index: int) -> screening.Curve:
        sweep, radial = self.linear[train_index], self.prepared.channels.radial
        explicit = {
            speed_index: float(crossed.last.peaks(radial).max()) if crossed.last.status == "crossed" else np.inf
            for speed_index, crossed in self._crossed(train_index).items()
        }
        return screening.Curve(np.array([response.peak for response in sweep.at_speeds]), explicit, sweep.static.peak)

    def _crossed(self, train_index: int) -> dict[int, CrossingOutcome]:
        return {speed_index: run.crossed for (own, speed_index), run in self.runs.items() if own == train_index}

    def to_screen(self, train_index: int, acceleration: bool) -> set[Place]:
        """Return the next places to try for a train's highest displacement, and its `acceleration` if judged."""
        curves = [self.displacement_curve(train_index)]
        if acceleration:
            curves.append(self.acceleration_curve(train_index))
        top = len(self.speeds) - 1
        return {
            (train_index, speed_index)
            for curve in curves
            for speed_index in screening.still_to_try([curve], self.linear_speeds, top)[0]
        }

    def series(self, train_index: int) -> list[CrossingCase]:
        """Return a train's case at every speed: the explicit engine's where it has run, or else the linear one."""
        cases = []
        for speed_index in range(len(self.speeds)):
            linear_has_run = "linear" in vars(self)  # a cached property is there once it has been computed
            linear = self.linear_case(train_index, speed_index) if linear_has_run else None
            if (train_index, speed_index) in self.runs:
                cases.append(replace(self.explicit_case(train_index, speed_index), linear=linear))
            else:
                cases.append(linear or self.linear_case(train_index, speed_index))
        return cases

    def explicit_case(self, train_index: int, speed_index: int) -> CrossingCase:
        prepared, run, reference = self.prepared, self.runs[train_index, speed_index], self.references.get(train_index)
        task, dynamic = run.task, run.crossed.last
        static = reference.crossed.last if reference else Pass.beginning(prepared.self_weight.state)
        passage, channels = task.passage(prepared), prepared.channels
        crossed, stood = dynamic.status == "crossed", reference is not None and static.status == "crossed"
        moving, slow = dynamic.peaks(channels.radial), static.peaks(channels.radial)
        envelope = np.stack([dynamic.lowest, dynamic.highest], axis=1) - dynamic.start[:, None]
        opening = dynamic.highest[channels.opening].reshape(-1, 2).clip(0)
        known = np.nan if dynamic.status == "failed" else 1.0
        acceleration = run.crossed.deck_acceleration if crossed else None
        of_ring = run.crossed.ring_acceleration if crossed else None
        ended_at = passage.head_after(dynamic.travelled) / prepared.bridge.span
        return CrossingCase(
            speed=task.speed,
            load=task.train.load,
            train=task.train.name,
            status=dynamic.status,
            passes=run.crossed.passes,
            collapse_position=ended_at if dynamic.status == "collapsed" else None,
            peak_radial=float(moving.max()) if crossed else None,
            static_peak_radial=float(slow.max()) if stood else None,
            daf_global=float(moving.max() / slow.max()) if crossed and stood else None,
            daf_local=moving / np.where(slow > 0, slow, np.nan) if crossed and stood else np.empty(0),
            energy_error=run.crossed.run_checks.energy_error,
            energy=asdict(dynamic.energy) if dynamic.energy else None,
            vehicle_force_range=dynamic.force_range,
            deck_acceleration=None if acceleration is None else self.allowance(speed_index) * acceleration,
            perfect_track_acceleration=acceleration,
            ring_acceleration=None if of_ring is None else self.allowance(speed_index) * of_ring,
            radial_envelope=known * envelope[channels.radial],
            joint_opening=known * opening,
            step_share=run.crossed.step_share,
            error=run.crossed.error,
            joint_stresses=known * dynamic.highest[channels.pressure].reshape(-1, 2).max(axis=1),
            joint_stress=float(dynamic.highest[channels.pressure].max()) if crossed else None,
            static_joint_stress=float(static.highest[channels.pressure].max()) if stood else None,
            static_joint_opening=float(static.highest[channels.opening].max(initial=0)) if stood else None,
            history=history_of(passage, dynamic, task.speed),
            static_history=history_of(passage, static),
        )

    def linear_case(self, train_index: int, speed_index: int) -> CrossingCase:
        train, sweep = self.directed_trains[train_index].train, self.linear[train_index]
        moving, slow = sweep.at_speeds[speed_index], sweep.static
        nothing = no_history(self.prepared.bridge)
        peaks, static_peaks = np.abs(moving.radial).max(axis=1), np.abs(slow.radial).max(axis=1)
        return CrossingCase(
            speed=self.speeds[speed_index],
            load=train.load,
            train=train.name,
            method="linear",
            status="crossed",
            passes=1,
            collapse_position=None,
            peak_radial=moving.peak,
            static_peak_radial=slow.peak,
            daf_global=moving.peak / slow.peak,
            daf_local=peaks / np.where(static_peaks > 0, static_peaks, np.nan),
            energy_error=None,
            energy=None,
            vehicle_force_range=(1.0, 1.0),
            deck_acceleration=self.allowance(speed_index) * moving.deck_acceleration,
            perfect_track_acceleration=moving.deck_acceleration,
            ring_acceleration=self.allowance(speed_index) * moving.ring_acceleration,
            radial_envelope=moving.radial,
            joint_opening=moving.opening,
            joint_stresses=moving.pressure.max(axis=1),
            joint_stress=float(moving.pressure.max()),
            static_joint_stress=float(slow.pressure.max()),
            static_joint_opening=float(slow.opening.max()),
            opening_load=None if moving.opening_factor is None else moving.opening_factor * train.load,
            opening_joint=moving.opening_joint,
            history=nothing,
            static_history=nothing,
        )
