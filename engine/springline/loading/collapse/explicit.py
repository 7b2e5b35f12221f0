"""The collapse load by the discrete element engine, at a fixed position."""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from springline.bridge import mechanism
from springline.loading import collapse_checks
from springline.loading.collapse.bracket import Bracket, rounded
from springline.loading.collapse.task import Collapse, FindCollapse, heaviest_load
from springline.loading.frames import frame_of
from springline.loading.prepared import PreparedModel
from springline.loading.run_checks import RunChecks
from springline.scenario.units import GRAVITY
from springline.solver import readout
from springline.solver.arrays.state import State
from springline.solver.constants import BONDED_GAP
from springline.solver.failures import BlowUp
from springline.solver.phases import Status, Watch, relax
from springline.solver.running.runner import Job
from springline.study.store import Checkpoint

EXPECTED_CYCLES = 250_000  # for one position
CYCLES_FROM_A_GUESS = 25_000
FIRST_LOAD = 0.2  # of the weight of one span's ring
GROWTH = 0.4  # of the load that stood: the next is at least this much more
APPROACH = (0.5, 0.85)  # of a load that is expected: the steps that lead up to it


def first_load(prepared: PreparedModel) -> float:
    """[N/m], to one figure."""
    model, bridge = prepared.model, prepared.bridge
    mass = model.own_mass[np.isin(model.node_block, bridge.voussoirs)].sum()
    return float(f"{FIRST_LOAD * GRAVITY * mass / len(bridge.openings):.1g}")


@dataclass
class Trial:
    load: float
    state: State


@dataclass
class Progress:
    stood: Trial  # the heaviest that did not run away
    balanced: Trial  # the heaviest that converged, with all lighter ones
    increment: float  # [N/m] of the next step
    fell: Trial | None = None  # the lightest that ran away
    unbalanced: float | None = None  # the lightest that did not converge
    curve: list[tuple[float, float]] = field(default_factory=lambda: [(0.0, 0.0)])
    run_checks: RunChecks = field(default_factory=lambda: RunChecks(0.0, 0.0))


@dataclass(frozen=True)
class Explicit(FindCollapse):
    """Raise the load in growing steps until the bridge runs away, then halve the bracket from the last that stood.

    Standing is not the same as converging, so the last load in equilibrium has a bracket of its own.
    """

    expected: float | None = None  # [N/m] that a coarser mesh suggests. The steps are then small around it.
    within: float | None = None  # the share of the load to which it is bracketed, if not to the usual resolution

    def expected_steps(self, prepared: PreparedModel) -> float:
        return CYCLES_FROM_A_GUESS if self.expected else EXPECTED_CYCLES

    def run(self, prepared: PreparedModel, checkpoint: Checkpoint) -> Job[Collapse]:
        unloaded = Trial(0.0, prepared.self_weight.state)
        progress = checkpoint.resume(Progress) or Progress(unloaded, unloaded, self._first_step(prepared))
        while (load := self._next_load(progress, heaviest_load(prepared))) is not None:
            status, trial = yield from self._try(prepared, progress, load, progress.stood)
            if status == "collapsed":
                progress.fell = trial
            else:
                moved = np.abs(trial.state.gauges.value - unloaded.state.gauges.value)[prepared.channels.radial]
                progress.curve.append((float(moved.max()), load))
                progress.stood = trial
            progress.increment = self._next_step(progress, load)
            checkpoint.offer(progress)
        while progress.unbalanced:
            bracket = Bracket(progress.balanced.load, progress.unbalanced, self.within)
            if bracket.closed:
                break
            yield from self._try(prepared, progress, bracket.middle, progress.balanced)
            checkpoint.offer(progress)
        fallen = prepared.restore(progress.fell.state) if progress.fell else None
        return replace(
            failure(prepared, prepared.restore(progress.stood.state), fallen),
            load=progress.fell.load if progress.fell else None,
            last_equilibrium_load=progress.balanced.load,
            curve=np.array(progress.curve),
            run_checks=progress.run_checks,
        )

    def _try(
        self, prepared: PreparedModel, progress: Progress, load: float, origin: Trial
    ) -> Job[tuple[Status, Trial]]:
        trial, loading = Trial(load, prepared.restore(origin.state)), prepared.standing(self.load, load)
        try:
            outcome = yield from prepared.equilibrium(trial.state, loading)
        except BlowUp:
            # Small zones that run away can turn inside out before they have moved as far as counts as a fall.
            trial.state, watch = prepared.restore(origin.state), Watch(partial(collapse_checks.is_torn, prepared))
            outcome = yield from relax(prepared.layout, trial.state, loading, prepared.relaxation, watch)
        if outcome.status != "equilibrium":
            progress.unbalanced = min(load, progress.unbalanced or load)
        else:
            progress.run_checks.note_equilibrium(trial.state, outcome)
            if progress.unbalanced is None or load < progress.unbalanced:
                progress.balanced = trial
        return outcome.status, trial

    def _first_step(self, prepared: PreparedModel) -> float:
        """Near an expected load, it is a little under the width of a closed bracket."""
        return 0.9 * (self.within or 0.01) * self.expected if self.expected else first_load(prepared)

    def _next_step(self, progress: Progress, tried: float) -> float:
        """From nothing, steps grow with the load. Near an expected load, each after the first is twice the last."""
        if not self.expected:
            return max(progress.increment, GROWTH * progress.stood.load)
        is_near = tried > rounded(APPROACH[-1] * self.expected) or progress.fell is not None
        return progress.increment * (2 if is_near and tried != rounded(self.expected) else 1)

    def _next_load(self, progress: Progress, heaviest: float) -> float | None:
        """None once the collapse load is known, or is beyond the heaviest."""
        stood = progress.stood.load
        if progress.fell is None:
            leading_up = (rounded(share * (self.expected or 0.0)) for share in (*APPROACH, 1))
            load = next((load for load in leading_up if load > stood), rounded(stood + progress.increment))
            return min(load, heaviest) if stood < heaviest else None
        bracket = Bracket(stood, progress.fell.load, self.within)
        if bracket.closed:
            return None
        was_expected = self.expected and stood >= rounded(APPROACH[-1] * self.expected)
        return max(bracket.middle, rounded(bracket.failed - progress.increment)) if was_expected else bracket.middle


def failure(prepared: PreparedModel, standing: State, fallen: State | None) -> Collapse:
    """The line of thrust in the last state that stood, and the mechanism that led from it to the fall."""
    before = frame_of(prepared.layout, standing, 0.0)
    found = Collapse(thrust=_thrust(prepared, standing), frames=[before])
    if fallen is None:
        return found
    after = frame_of(prepared.layout, fallen, 1.0)
    return replace(
        found,
        frames=[before, after],
        movement=after.displacement - before.displacement,
        mechanism=collapse_checks.mechanism_of(prepared, fallen, standing),
        parted=_parted(prepared, standing),
    )


def _parted(prepared: PreparedModel, state: State) -> float | None:
    """The share of the bond between rings that is lost. None if there was none."""
    model, contacts = prepared.model, state.contacts
    ring = np.array([block.ring for block in model.blocks])[model.rim.block]
    own, other = ring[contacts.rim], ring[contacts.edge]
    mortared = np.array([law.is_mortared for law in model.joints.values()])[contacts.joint]
    between_rings = (own >= 0) & (other >= 0) & (own != other)
    area = contacts.length * (between_rings & mortared & (np.abs(contacts.gap) < BONDED_GAP))
    return float(1 - area @ readout.bond_left(prepared.layout, state) / area.sum()) if area.any() else None


def _thrust(prepared: PreparedModel, state: State) -> mechanism.Thrust:
    block, contacts = prepared.model.rim.block, state.contacts
    joint = mechanism.ring_joints(prepared.bridge, block[contacts.rim], block[contacts.edge])
    points = readout.contact_points(state, prepared.layout.points)
    return mechanism.thrust(prepared.bridge, joint, points, contacts.pressure * contacts.length)
