"""Quasi-static passes one after another, with the load taken off after each."""

from dataclasses import dataclass, field, replace

import numpy as np

from springline.loading.crossings.passes import Pass, Passage
from springline.loading.crossings.quasi_static import quasi_static
from springline.loading.frames import frame_of
from springline.loading.prepared import PreparedModel
from springline.model.frame import Frame
from springline.model.geometry import Array
from springline.railway import shakedown_rule
from springline.railway.traffic.trains import AxleSet
from springline.solver.arrays.state import State
from springline.solver.loads import Loading
from springline.solver.running.runner import Job
from springline.study.store import Checkpoint
from springline.study.tasks import Task

SLOWNESS = 2.5  # ratcheting takes time, so the load glides this much more slowly than in a sweep's reference


@dataclass(frozen=True)
class UnloadedState:
    """The bridge with no load on it."""

    gauges: Array
    plastic_work: float  # [J/m] so far
    friction_work: float

    @classmethod
    def of(cls, state: State) -> "UnloadedState":
        friction = float(state.contacts.work.sum()) + state.retired_work
        return cls(state.gauges.value.copy(), float(state.zones.plastic_work.sum()), friction)


@dataclass
class PassSeries:
    unloaded: list[UnloadedState]  # before the first pass, and after each that crossed
    frames: list[Frame]  # before the first pass, and after each
    passes: list[Pass] = field(default_factory=list)

    @property
    def unconverged(self) -> int:
        return sum(made.run_checks.unconverged for made in self.passes)

    def shares_left(self, radial: slice, cycle: int) -> Array:
        """Return the residual movement that each pass leaves, as a share of its peak. All must have crossed."""
        residuals = np.array([state.gauges[radial] for state in self.unloaded])
        return shakedown_rule.shares_left(
            residuals, np.array([made.peaks(radial).max() for made in self.passes]), cycle
        )


@dataclass
class Progress:
    state: State
    so_far: PassSeries
    current: Pass | None = None


@dataclass(frozen=True)
class RepeatedPasses(Task[PreparedModel, PassSeries]):
    gives = PassSeries

    train: AxleSet
    headings: list[int]  # of each pass
    in_steps: bool
    enough: int | None = None  # passes after which any verdict but "undecided" ends it

    def passage(self, prepared: PreparedModel, heading: int) -> Passage:
        rail = self.train.rail and replace(self.train.rail, easing=0.0)  # a slow load sends out no waves
        return quasi_static(prepared, replace(self.train, rail=rail), heading, self.in_steps, SLOWNESS)

    def expected_steps(self, prepared: PreparedModel) -> float:
        return (self.enough or len(self.headings)) * self.passage(prepared, self.headings[0]).expected_steps()

    def run(self, prepared: PreparedModel, checkpoint: Checkpoint) -> Job[PassSeries]:
        start = prepared.start()
        nothing_yet = PassSeries([UnloadedState.of(start)], [frame_of(prepared.layout, start, 0.0)])
        progress = checkpoint.resume(Progress) or Progress(start, nothing_yet)
        state = progress.state = prepared.restore(progress.state)
        found = progress.so_far
        for heading in self.headings[len(found.passes) :]:
            passage = self.passage(prepared, heading)
            made = progress.current = progress.current or (yield from passage.begin(state))
            yield from passage.run(state, made, lambda: checkpoint.offer(progress))
            progress.current = None
            if made.status == "crossed":
                outcome = yield from prepared.equilibrium(state, Loading())
                made.status = "collapsed" if outcome.status == "collapsed" else "crossed"
                made.run_checks.unconverged += outcome.status == "unconverged"
            found.passes.append(made)
            found.frames.append(frame_of(prepared.layout, state, len(found.passes)))
            if made.status == "collapsed":
                break
            found.unloaded.append(UnloadedState.of(state))
            if self.enough and len(found.passes) >= self.enough and self._is_decided(prepared, found):
                break
        return found

    @property
    def cycle(self) -> int:
        """The number of passes after which the train is back where it began."""
        return len(set(self.headings))

    def _is_decided(self, prepared: PreparedModel, found: PassSeries) -> bool:
        shares = found.shares_left(prepared.channels.radial, self.cycle)
        return bool(found.unconverged) or shakedown_rule.verdict_of(shares) != "undecided"
