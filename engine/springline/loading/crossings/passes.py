"""One pass of a train over the bridge, in legs between which it can be checkpointed."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple, Self, TypeVar

import numpy as np

from springline.loading.prepared import PreparedModel
from springline.loading.run_checks import RunChecks
from springline.model.frame import Frame
from springline.model.geometry import Array
from springline.railway.traffic.trains import AxleSet
from springline.solver.arrays.state import State
from springline.solver.common.energy import Energy
from springline.solver.common.samples import Samples
from springline.solver.common.stepping import Outcome
from springline.solver.loads import Loading
from springline.solver.running.runner import Job

RUN_UP = 1.5  # [m] before the model, beyond which an axle on a rail hardly loads it

PassStatus = Literal["crossed", "collapsed", "undecided", "failed"]
Distance = TypeVar("Distance", float, Array)


@dataclass
class Pass:
    """What a pass has found so far. It can be stored part-way, and carried on with exactly the same numbers."""

    start: Array  # each gauge as the pass began
    lowest: Array
    highest: Array
    status: PassStatus = "crossed"
    legs_done: int = 0
    travelled: float = 0.0  # [m]
    run_checks: RunChecks = field(default_factory=RunChecks)
    history: list[Samples] = field(default_factory=list)  # of each leg. Their clock is the distance travelled [m].
    # Only a dynamic pass has the rest.
    deck: list[Samples] = field(default_factory=list)
    after_leaving: list[Array] = field(default_factory=list)  # rows of a time and the ring's largest movement
    frames: list[Frame] = field(default_factory=list)
    energy: Energy | None = None
    force_range: tuple[float, float] = (1.0, 1.0)  # of any axle, over its static force

    @classmethod
    def beginning(cls, state: State) -> Self:
        values = state.gauges.value
        return cls(values.copy(), values.copy(), values.copy())

    def peaks(self, channel: slice) -> Array:
        """Return the largest change of each gauge, either way, since the pass began."""
        return np.maximum(self.highest - self.start, self.start - self.lowest)[channel]


class Leg(NamedTuple):
    """A part of a pass, as the distances [m] travelled at its start and at its end."""

    begun: float
    ended: float


def legs_of(distance: float, longest: float) -> list[Leg]:
    marks = np.append(np.arange(0, distance - 1e-6, longest), distance).tolist()
    return [Leg(*ends) for ends in itertools.pairwise(marks)]


@dataclass(frozen=True)
class Passage(ABC):
    """A way of taking a train across."""

    prepared: PreparedModel
    train: AxleSet
    heading: int = 1
    most_rows: int = 1000  # of the history that is kept

    @cached_property
    def route(self) -> tuple[float, float]:
        """The x [m] of the route's two ends. On a rail it starts off the model, so that setting off is no impact."""
        left, right = self.prepared.bridge.route
        if not (self.train.rail and self.train.rail.easing):
            return left, right
        first, last = self.prepared.deck.surface
        return (min(left, first - RUN_UP), right) if self.heading > 0 else (left, max(right, last + RUN_UP))

    @property
    def origin(self) -> float:
        """The x [m] at which the train's head starts."""
        left, right = self.route
        return (left if self.heading > 0 else right) + self.heading * self.train.axles[0].behind

    @property
    def distance(self) -> float:
        """The distance [m] that the train goes until its last axle has left the route."""
        left, right = self.route
        return right - left + self.train.length

    def head_after(self, travelled: Distance) -> Distance:
        """Return the x [m] of the train's head after it has travelled a distance [m]."""
        return self.origin + self.heading * travelled

    @abstractmethod
    def expected_steps(self) -> float: ...

    @abstractmethod
    def next_leg(self, progress: Pass) -> Leg | None:
        """Return the next leg, or None at the end of the pass."""

    @abstractmethod
    def travel(self, state: State, progress: Pass, leg: Leg) -> Job[tuple[Outcome, Samples]]:
        """Make one leg and note how far it got. Return its outcome, and its history against the distance travelled."""

    def begin(self, state: State) -> Job[Pass]:
        """Bring the bridge to rest with the train waiting at the start of its route."""
        waiting = self.prepared.traffic(self.train, self.origin, heading=self.heading)
        outcome = yield from self.prepared.equilibrium(state, Loading(traffic=waiting))
        progress = Pass.beginning(state)
        if outcome.status == "collapsed":
            progress.status = "collapsed"
        else:
            progress.run_checks.note_equilibrium(state, outcome)
        return progress

    def run(self, state: State, progress: Pass, between_legs: Callable[[], None]) -> Job[None]:
        """Carry a pass on to its end, or to collapse."""
        while progress.status == "crossed" and (leg := self.next_leg(progress)):
            outcome, history = yield from self.travel(state, progress, leg)
            progress.history.append(self._thinned(history, leg))
            progress.lowest = np.minimum(progress.lowest, state.gauges.lowest)
            progress.highest = np.maximum(progress.highest, state.gauges.highest)
            progress.legs_done += 1
            if outcome.status == "collapsed" or self.prepared.has_collapsed(state):
                progress.status = "collapsed"
            else:
                progress.run_checks.add(RunChecks(overlap=outcome.overlap))
            between_legs()

    def _thinned(self, history: Samples, leg: Leg) -> Samples:
        """Return a leg's history thinned to its share of the rows, less the first if the last leg ended on it."""
        share = min((leg.ended - leg.begun) / self.distance, 1)
        wanted = max(2, round(self.most_rows * share))
        repeats = leg.begun > 0 and len(history) > 1
        rows = slice(1 if repeats else 0, None, math.ceil(len(history) / wanted))
        return history.taking(rows, self.prepared.channels.in_history)
