"""A pass so slow that inertia plays no part: in steps, or as a glide."""

import itertools
import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from springline.loading.crossings.passes import Leg, Pass, Passage, legs_of
from springline.loading.prepared import PreparedModel
from springline.railway.traffic.trains import AxleSet
from springline.scenario.schema import Scenario
from springline.solver.arrays.state import State
from springline.solver.common.samples import Samples
from springline.solver.common.stepping import Outcome, Watch
from springline.solver.constants import EXPECTED_CYCLES
from springline.solver.loads import Loading
from springline.solver.phases import relax
from springline.solver.running.runner import Job

STEP = 0.1  # [m] between the equilibria that define a quasi-static crossing
MASS_SCALED_CYCLES = 500  # that a mass-scaled bridge takes for one step, roughly
STEP_RAMP = 500  # [cycles] over which the load goes from one step to the next

# A glide takes this many radians of the slowest scaled mode to travel a span, damped at this share of critical,
# where the mode's lag changes a peak least.
GLIDE_RADIANS = 110.0
GLIDE_DAMPING = 0.6
# Mass scaling is fitted to the closed ring, and open joints slow its modes about this many times. A glide that is
# paced without this has a peak 5 to 15 % low at half the collapse load.
HINGE_SLOWDOWN = 3.0
NEAR_THE_ARCH = 0.25  # [spans]
FAR_SPEED_UP = 3.0  # of a glide whose every axle is further from the arch than that
PIECE = 0.05  # [spans] in which a glide's speed is chosen
LONGEST_LEG = 5.0  # [spans]
SAMPLES_A_SPAN = 150


def takes_steps(scenario: Scenario, decides_a_verdict: bool) -> bool:
    """Return whether a quasi-static pass is made in steps from the first, and not only where a glide is in doubt."""
    given = scenario.statics.crossing
    return given == "steps" if given else decides_a_verdict


def quasi_static(
    prepared: PreparedModel, train: AxleSet, heading: int, in_steps: bool, slowness: float = 1.0
) -> Passage:
    return Steps(prepared, train, heading) if in_steps else Glide(prepared, train, heading, slowness=slowness)


@dataclass(frozen=True)
class Steps(Passage):
    """A quasi-static pass that finds an equilibrium at every STEP."""

    @cached_property
    def legs(self) -> list[Leg]:
        return legs_of(self.distance, STEP)

    def expected_steps(self) -> float:
        cycles_a_leg = MASS_SCALED_CYCLES if self.prepared.is_mass_scaled else EXPECTED_CYCLES
        return EXPECTED_CYCLES + len(self.legs) * cycles_a_leg

    def next_leg(self, progress: Pass) -> Leg | None:
        return self.legs[progress.legs_done] if progress.legs_done < len(self.legs) else None

    def travel(self, state: State, progress: Pass, leg: Leg) -> Job[tuple[Outcome, Samples]]:
        traffic = self.prepared.traffic(self.train, self.head_after(leg.ended), heading=self.heading)
        waiting = [] if leg.begun else [replace(Samples.now(state), clock=np.zeros(1))]
        outcome = yield from self.prepared.equilibrium(state, Loading(traffic=traffic), STEP_RAMP)
        state.gauges.set(lowest=state.gauges.value, highest=state.gauges.value)  # only equilibria count
        if outcome.status != "collapsed":
            progress.run_checks.note_equilibrium(state, outcome)
        progress.travelled = leg.ended
        return outcome, Samples.joined([*waiting, replace(Samples.now(state), clock=np.array([leg.ended]))])


@dataclass(frozen=True)
class Glide(Passage):
    """A quasi-static pass in which the load moves steadily during one damped relaxation."""

    slowness: float = 1.0  # how many times more slowly than usual

    @property
    def _frequency(self) -> float:
        """The frequency [rad/cycle] of the slowest motion that the load must wait for."""
        prepared = self.prepared
        return prepared.self_weight.scaled_frequency / (HINGE_SLOWDOWN if prepared.is_mass_scaled else 1)

    @cached_property
    def paces(self) -> dict[Leg, float]:
        """The pace [cycles/m] of each leg."""
        bridge, span = self.prepared.bridge, self.prepared.bridge.shortest_span
        usual = self.slowness * GLIDE_RADIANS / (self._frequency * span)
        marks = np.linspace(0, self.distance, math.ceil(self.distance / (PIECE * span)) + 1)
        behind = np.array([axle.behind for axle in self.train.axles])
        x = self.head_after((marks[1:] + marks[:-1])[:, None] / 2 - behind)
        near = (np.abs(x - bridge.span / 2) < bridge.span / 2 + NEAR_THE_ARCH * span).any(axis=1)
        paces = np.where(near | bool(self.train.distributed), usual, usual / FAR_SPEED_UP)
        joined: list[tuple[Leg, float]] = []
        for (begun, ended), pace in zip(itertools.pairwise(marks.tolist()), paces.tolist(), strict=True):
            if joined and joined[-1][1] == pace and ended - joined[-1][0].begun < LONGEST_LEG * span:
                begun = joined.pop()[0].begun
            joined.append((Leg(begun, ended), pace))
        return dict(joined)

    def expected_steps(self) -> float:
        return EXPECTED_CYCLES + sum((leg.ended - leg.begun) * pace for leg, pace in self.paces.items())

    def next_leg(self, progress: Pass) -> Leg | None:
        return next(itertools.islice(self.paces, progress.legs_done, None), None)

    def travel(self, state: State, progress: Pass, leg: Leg) -> Job[tuple[Outcome, Samples]]:
        prepared, pace = self.prepared, self.paces[leg]
        traffic = prepared.traffic(self.train, self.head_after(leg.begun), 1 / pace, self.heading)
        how = replace(
            prepared.relaxation,
            tolerance=-1,
            ramp=0,
            most_cycles=int((leg.ended - leg.begun) * pace),
            adaptation=0,
            drag=2 * GLIDE_DAMPING * self._frequency,
            stiffness_damping=0,
        )
        watch = Watch(prepared.has_collapsed, sample_interval=pace * prepared.bridge.shortest_span / SAMPLES_A_SPAN)
        outcome = yield from relax(prepared.layout, state, Loading(traffic=traffic), how, watch)
        travelled = leg.begun + outcome.history.clock / pace
        progress.travelled = min(float(travelled[-1]), leg.ended)
        return outcome, replace(outcome.history, clock=travelled)
