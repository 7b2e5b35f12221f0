"""The collapse load by the discrete element engine, at a fixed position."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from springline.bridge import mechanism
from springline.loading import collapse_checks
from springline.loading.collapse.load_search import LoadSearch, Progress
from springline.loading.collapse.task import Collapse, FindCollapse, heaviest_load
from springline.loading.frames import frame_of
from springline.loading.prepared import PreparedModel
from springline.scenario.units import GRAVITY
from springline.solver import readout
from springline.solver.arrays.state import State
from springline.solver.common.stepping import Outcome, Watch
from springline.solver.constants import BONDED_GAP
from springline.solver.failures import BlowUp
from springline.solver.phases import relax
from springline.solver.running.runner import Job
from springline.study.store import Checkpoint

EXPECTED_CYCLES = 250_000  # for one position
CYCLES_FROM_A_GUESS = 25_000
FIRST_LOAD = 0.2  # of the weight of one span's ring


def first_load(prepared: PreparedModel) -> float:
    """Return the first trial load [N/m] of a search, to one significant figure."""
    model, bridge = prepared.model, prepared.bridge
    mass = model.own_mass[np.isin(model.node_block, bridge.voussoirs)].sum()
    return float(f"{FIRST_LOAD * GRAVITY * mass / len(bridge.openings):.1g}")


@dataclass(frozen=True)
class Explicit(FindCollapse):
    """The search for the load under which a plane bridge runs away."""

    expected: float | None = None  # [N/m] that a coarser mesh suggests. The steps are then small around it.
    within: float | None = None  # the share of the load to which it is bracketed, if not to the usual resolution

    def expected_steps(self, prepared: PreparedModel) -> float:
        return CYCLES_FROM_A_GUESS if self.expected else EXPECTED_CYCLES

    def run(self, prepared: PreparedModel, checkpoint: Checkpoint) -> Job[Collapse]:
        search = LoadSearch(
            relaxed_under=partial(self._relaxed_under, prepared),
            deflection=partial(_deflection, prepared),
            first_load=first_load(prepared),
            heaviest=heaviest_load(prepared),
            expected=self.expected,
            within=self.within,
        )
        progress = checkpoint.resume(Progress[State]) or search.start(prepared.self_weight.state)
        yield from search.finish(progress, checkpoint.offer)
        fallen = prepared.restore(progress.fell.state) if progress.fell else None
        return replace(
            failure(prepared, prepared.restore(progress.stood.state), fallen),
            load=progress.fell.load if progress.fell else None,
            last_equilibrium_load=progress.balanced.load,
            curve=np.array(progress.curve),
            run_checks=progress.run_checks,
        )

    def _relaxed_under(self, prepared: PreparedModel, origin: State, load: float) -> Job[tuple[Outcome, State]]:
        state, loading = prepared.restore(origin), prepared.standing(self.load, load)
        try:
            outcome = yield from prepared.equilibrium(state, loading)
        except BlowUp:
            # Small zones that run away can turn inside out before they have moved as far as counts as a fall.
            state, watch = prepared.restore(origin), Watch(partial(collapse_checks.is_torn, prepared))
            outcome = yield from relax(prepared.layout, state, loading, prepared.relaxation, watch)
        return outcome, state


def _deflection(prepared: PreparedModel, state: State) -> float:
    """Return the ring's largest radial movement [m] since its own weight came on."""
    moved = state.gauges.value - prepared.self_weight.state.gauges.value
    return float(np.abs(moved[prepared.channels.radial]).max())


def failure(prepared: PreparedModel, standing: State, fallen: State | None) -> Collapse:
    """Return the line of thrust in the last state that stood, and the mechanism that led from it to the fall."""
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
        parted=_bond_lost(prepared, standing),
    )


def _bond_lost(prepared: PreparedModel, state: State) -> float | None:
    """Return the share of the bond between rings that is lost, or None if there was no bond."""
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
