"""Repeated crossings at one speed and load, or the same crossings made quasi-statically."""

from dataclasses import dataclass, field

import numpy as np

from springline.errors import SolverError
from springline.loading.crossings.at_speed import AtSpeed
from springline.loading.crossings.passes import Pass, Passage
from springline.loading.crossings.quasi_static import quasi_static
from springline.loading.prepared import PreparedModel
from springline.loading.run_checks import RunChecks
from springline.railway.acceleration import filtered_peak
from springline.railway.traffic.trains import AxleSet
from springline.scenario.schema import Scenario
from springline.solver.arrays.state import State
from springline.solver.common.samples import Samples
from springline.solver.constants import STEP_SHARES
from springline.solver.failures import BlowUp
from springline.solver.phases import release_boundaries
from springline.solver.running.runner import Job
from springline.study.store import Checkpoint
from springline.study.tasks import Task

ROWS_WITH_FRAMES = 20_000  # of the history of a pass that is looked at closely
LONE_AXLE_PASSES = 5


def passes_of(scenario: Scenario) -> int:
    """Return the number of passes to make. By default a long train makes one, as it shakes the bridge down itself."""
    return scenario.sweep.passes or (1 if scenario.train.name else LONE_AXLE_PASSES)


@dataclass(frozen=True)
class CrossingOutcome:
    last: Pass
    passes: int  # made, counting one that did not cross
    before_last: State
    step_share: float  # of the stable step, as the energy account needed
    run_checks: RunChecks  # of all passes
    deck_acceleration: float | None  # [m/s²] in the last pass, on perfect track
    ring_acceleration: float | None  # likewise
    error: str | None  # why it failed
    earlier_peak: float = 0.0  # [m] the ring's largest radial movement in a pass before the last


@dataclass
class Progress:
    state: State
    before_pass: State
    step_share: float
    current: Pass | None = None
    passes: int = 0
    run_checks: RunChecks = field(default_factory=RunChecks)
    earlier_peak: float = 0.0


@dataclass(frozen=True)
class Crossings(Task[PreparedModel, CrossingOutcome]):
    """The task of taking a train across several times at one speed.

    A pass whose energy account does not close is made again with a shorter step. If none will do, the case fails.
    """

    gives = CrossingOutcome

    train: AxleSet
    heading: int
    passes: int
    speed: float = 0.0  # [m/s]; 0 for quasi-static
    in_steps: bool = False  # if it is quasi-static
    with_frames: bool = False
    step_share: float = STEP_SHARES[0]  # to begin with
    start: State | None = None  # self-weight, unless given

    def passage(self, prepared: PreparedModel, step_share: float = 1.0) -> Passage:
        if not self.speed:
            return quasi_static(prepared, self.train, self.heading, self.in_steps)
        rows = ROWS_WITH_FRAMES if self.with_frames else Passage.most_rows
        return AtSpeed(
            prepared,
            self.train,
            self.heading,
            rows,
            speed=self.speed,
            step_share=step_share,
            with_frames=self.with_frames,
        )

    def expected_steps(self, prepared: PreparedModel) -> float:
        return self.passes * self.passage(prepared).expected_steps()

    def run(self, prepared: PreparedModel, checkpoint: Checkpoint) -> Job[CrossingOutcome]:
        start = self.start or prepared.self_weight.state
        progress = checkpoint.resume(Progress) or Progress(start, start, self.step_share)
        progress.state = prepared.restore(progress.state)
        # The boundaries are as flexible under slow loads as under fast ones, so that the ratio of the two is fair.
        release_boundaries(prepared.layout, progress.state)
        while True:
            last, error = yield from self._pass_with_retries(prepared, progress, checkpoint)
            progress.passes += 1
            progress.run_checks.add(last.run_checks)
            if last.status != "crossed" or progress.passes == self.passes:
                break
            progress.earlier_peak = max(progress.earlier_peak, float(last.peaks(prepared.channels.radial).max()))
        of_formation, of_ring = _accelerations(prepared, last)
        last.deck = []
        return CrossingOutcome(
            last,
            progress.passes,
            progress.before_pass,
            progress.step_share,
            progress.run_checks,
            of_formation,
            of_ring,
            error,
            progress.earlier_peak,
        )

    def _pass_with_retries(
        self, prepared: PreparedModel, progress: Progress, checkpoint: Checkpoint
    ) -> Job[tuple[Pass, str | None]]:
        """Return the next pass, at the longest step that closes its energy account, or a failed one and the reason."""
        while True:
            shorter = [share for share in STEP_SHARES if self.speed and share < progress.step_share]
            try:
                made = yield from self._pass(prepared, progress, checkpoint)
            except SolverError as breakdown:
                progress.current = None
                if not (shorter and isinstance(breakdown, BlowUp)):
                    return _failed(progress, None), str(breakdown)
            else:
                if made.energy is None:
                    return made, None
                made.run_checks.energy_error = error = made.energy.error
                if made.energy.closes or (made.status == "collapsed" and not shorter):
                    return made, None
                if not shorter:
                    return _failed(progress, error), f"its energy account is out by {error:.1%} at the shortest step."
            progress.step_share = shorter[0]
            progress.state = prepared.restore(progress.before_pass)

    def _pass(self, prepared: PreparedModel, progress: Progress, checkpoint: Checkpoint) -> Job[Pass]:
        passage = self.passage(prepared, progress.step_share)
        if progress.current is None:
            progress.before_pass = progress.state.copy()
            progress.current = yield from passage.begin(progress.state)
        made = progress.current
        yield from passage.run(progress.state, made, lambda: checkpoint.offer(progress))
        progress.current = None
        return made


def _failed(progress: Progress, energy_error: float | None) -> Pass:
    """Return an empty pass that is marked as failed, as none of its numbers can be trusted."""
    failed = Pass.beginning(progress.before_pass)
    failed.status = "failed"
    failed.run_checks.energy_error = energy_error
    return failed


def _accelerations(prepared: PreparedModel, made: Pass) -> tuple[float | None, float | None]:
    """Return the peak accelerations [m/s²] of the formation and of the ring."""
    if not made.deck:
        return None, None
    samples, cutoff = Samples.joined(made.deck), prepared.self_weight.cutoff
    formation, ring = np.hsplit(samples.gauges, 2)
    return filtered_peak(samples.clock, formation, cutoff), filtered_peak(samples.clock, ring, cutoff)
