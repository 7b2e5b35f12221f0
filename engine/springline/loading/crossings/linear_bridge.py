"""A bridge linearised about its own weight, and what its gauges read under a load anywhere on it."""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from scipy import sparse

from springline.loading.collapse.statics import on_the_surface
from springline.loading.laid_rail import laid
from springline.loading.prepared import PreparedModel
from springline.model.elasticity import freedoms
from springline.model.geometry import Array
from springline.railway.traffic.track import Rail
from springline.railway.traffic.trains import Axle, AxleSet
from springline.solver.arrays.layout import Gauge, Layout
from springline.solver.arrays.state import State
from springline.solver.constants import BONDED, OPEN
from springline.solver.linearised.linear import contact_weights
from springline.solver.linearised.reduced import ReducedModel, reduce
from springline.solver.phases import release_boundaries

MODES_UP_TO = 2.0  # times the cut-off of the deck's acceleration, whose filter passes nothing from 1.5 times it
LONGEST_STEP = 0.1  # [m] that a train moves between samples
STEPS_A_SPAN = 64  # at least
FOOTPRINTS_A_STEP = 4


@lru_cache(maxsize=1)
def linear_bridge(prepared: PreparedModel) -> "LinearBridge":
    layout, channels, state = prepared.layout, prepared.channels, prepared.start()
    release_boundaries(layout, state)
    cutoff = prepared.self_weight.cutoff
    faces = _faces(layout, state, channels.pressure)
    radial, lifts = (_gauge_matrix(layout, layout.gauges[channel]) for channel in (channels.radial, channels.shaken))
    formation = slice(channels.pressure.stop, channels.pressure.stop + lifts.shape[0] // 2)
    readings = sparse.csr_array(sparse.vstack([radial, faces.rows, lifts]))
    return LinearBridge(
        prepared=prepared,
        cutoff=cutoff,
        faces=faces,
        reduced=reduce(layout, state, readings, prepared.rayleigh_damping, MODES_UP_TO * cutoff),
        longest_step=min(LONGEST_STEP, prepared.bridge.shortest_span / STEPS_A_SPAN),
        radial=channels.radial,
        closure=channels.pressure,
        formation=formation,
        ring=slice(formation.stop, None),
    )


@dataclass(frozen=True)
class Faces:
    """The state of the intrados and the extrados of each joint, under self-weight."""

    closure: Array  # [m]; below 0 where it is open
    stiffness: Array  # [Pa/m]; 0 where it is open
    reserve: Array  # [m] by which it can move apart before it opens or cracks; infinite where it is open
    rows: sparse.csr_array  # that read the change of closure


@dataclass(eq=False)
class LinearBridge:
    """A bridge linearised about its self-weight state, and reduced to its lower modes.

    Its gauges read each voussoir's radial movement, each face's closure, and the lift of the formation and the ring.
    """

    prepared: PreparedModel
    cutoff: float  # [Hz] up to which accelerations count
    faces: Faces
    reduced: ReducedModel
    longest_step: float  # [m] that a train moves between samples
    # The slice of the gauges that holds each kind of reading.
    radial: slice
    closure: slice
    formation: slice
    ring: slice

    def __post_init__(self) -> None:
        self._footprints = cache(self._find_footprints)

    def surface_loads(self, train: AxleSet, heading: int, heads: Array) -> Array:
        """Return the load [N/m] on each point of the surface, in a row for each x of the train's head."""
        loads = np.zeros((len(heads), len(self.prepared.model.surface)))
        for axle in train.axles:
            xs, footprints = self._footprints(axle.length, axle.triangular, train.rail)
            place = (heads - heading * axle.behind - xs[0]) / (xs[1] - xs[0])
            on = np.flatnonzero((place > 0) & (place < len(xs) - 1))
            before, share = place[on].astype(int), place[on, None] % 1
            loads[on] += axle.weight * ((1 - share) * footprints[before] + share * footprints[before + 1])
        return loads

    def reach(self, axle: Axle, rail: Rail | None) -> tuple[float, float]:
        """Return the x [m] of the first and the last place from which an axle loads the model."""
        xs, _ = self._footprints(axle.length, axle.triangular, rail)
        return float(xs[0]), float(xs[-1])

    def _find_footprints(self, length: float, triangular: bool, rail: Rail | None) -> tuple[Array, Array]:
        """Return evenly spaced x [m], and a row of the surface's loads for an axle of unit weight at each."""
        model, (left, right), half = self.prepared.model, self.prepared.deck.surface, length / 2
        track = laid(rail, self.prepared.structure) if rail else None
        reach, spacing = half + (track.reach if track else 0.0), self.longest_step / FOOTPRINTS_A_STEP
        xs = np.arange(left - reach, right + reach + spacing, spacing)
        bearers = track.strips if track else xs
        loads = np.array([on_the_surface(model, x - half, x + half, 1.0, triangular) for x in bearers.tolist()])
        return xs, track.shares(xs) @ loads if track else loads


def _gauge_matrix(layout: Layout, gauges: list[Gauge]) -> sparse.csr_array:
    """Return the matrix that gives the readings of displacement gauges from the stepped degrees of freedom."""
    row = np.repeat(np.arange(len(gauges)), [gauge.weights.size for gauge in gauges])
    column = freedoms(layout.place[np.concatenate([gauge.nodes for gauge in gauges])]).ravel()
    weights = np.concatenate([gauge.weights.ravel() for gauge in gauges])
    return sparse.csr_array((weights, (row, column)), (len(gauges), layout.points.size))


def _faces(layout: Layout, state: State, channel: slice) -> Faces:
    """Return the state of the joints' faces, each read at the more closed of its two contacts."""
    contacts, pairs = state.contacts, state.gauges.contacts[channel]
    closures = np.where(pairs >= 0, (contacts.overlap - contacts.crushed)[pairs], -np.inf)
    contact = pairs[np.arange(len(pairs)), closures.argmax(axis=1)]
    is_listed, joint = contact >= 0, contacts.joint[contact]
    closure = np.where(is_listed, closures.max(axis=1), 0.0)
    is_closed = is_listed & (contacts.state[contact] != OPEN)
    stiffness = layout.joints.normal_stiffness[joint]
    bond = layout.joints.tension[joint] / stiffness * (contacts.state[contact] == BONDED)

    entries = -contact_weights(contacts)[contact, :, None] * (contacts.normal[contact] * is_listed[:, None])[:, None, :]
    at = np.repeat(np.arange(len(contact)), 8), freedoms(contacts.nodes[contact]).ravel()
    rows = sparse.csr_array((entries.ravel(), at), (len(contact), layout.points.size))
    return Faces(closure, stiffness * is_closed, np.where(is_closed, (closure + bond).clip(0), np.inf), rows)
