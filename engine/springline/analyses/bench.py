"""A structure set up for the solver, and what every analysis does with one."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from springline.analyses.store import Record
from springline.errors import InputError
from springline.model.bridge import Bridge
from springline.model.build import Structure
from springline.model.geometry import Array, length, turned_left, unit
from springline.railway.placing import Deck, StandingLoad
from springline.scenario.trains import Convoy
from springline.solver import readout
from springline.solver.backends import Backend
from springline.solver.constants import TOLERANCE
from springline.solver.layout import Gauge, Layout
from springline.solver.loads import Traffic
from springline.solver.phases import Relaxation
from springline.solver.search import search
from springline.solver.state import State
from springline.solver.tables import CPU_WIDTHS, GPU_WIDTHS, Zones

DECK_POINTS = 9  # on each span, at which the surface's acceleration is found
COLLAPSE = 0.25  # of the ring's thickness: a bridge that has moved this far from its self-weight state is falling


@dataclass(frozen=True)
class Channels:
    """Which of a bridge's gauges are which."""

    radial: slice  # one for each voussoir, inwards
    pressure: slice  # intrados and extrados of each joint
    opening: slice  # likewise
    deck: slice  # upwards


class Bench:
    """With `condense`, it is set up for loads on a bridge; without, for any motion of any blocks."""

    def __init__(self, structure: Structure, backend: Backend, condense: bool = True) -> None:
        self.structure, self.backend, self.condensing = structure, backend, condense
        self.scenario, self.model = structure.scenario, structure.model
        bridge = structure.bridge if condense else None
        self.condensable = bridge.voussoirs if bridge and self.scenario.mesh.condense else []
        self.layout = Layout(self.model, backend.widths, self.condensable)
        self.settled: Record = {}  # the self-weight solution, once it is known
        if bridge:
            groups = self._bridge_gauges(bridge)
            ends = np.cumsum([0, *map(len, groups)]).tolist()
            self.channels = Channels(*map(slice, ends, ends[1:]))
            self.layout.set_gauges([gauge for group in groups for gauge in group])

    @property
    def bridge(self) -> Bridge:
        assert self.structure.bridge
        return self.structure.bridge

    @cached_property
    def deck(self) -> Deck:
        left, right = self.model.points[self.model.surface[[0, -1]], 0].tolist()
        track = self.scenario.track
        spacing = track.sleeper_spacing if track else 0.0
        return Deck(
            tuple(self.bridge.openings), (left, right), self.scenario.train.heading, spacing, self.bridge.symmetric
        )

    def sliding_refusal(self, how: str) -> InputError:
        return self.scenario.error(
            ("joints", "masonry", "friction"),
            f"gives a bridge that cannot carry itself: it falls under its own weight {how}. "
            "Check the friction, and what holds those blocks.",
        )

    def _bridge_gauges(self, bridge: Bridge) -> list[list[Gauge]]:
        model, layout = self.model, self.layout
        radial = [
            layout.centroid_gauge(block, inward) for block, inward in zip(bridge.voussoirs, bridge.inward, strict=True)
        ]
        pressure, opening = [], []
        for joint in bridge.joints:
            across = turned_left(unit(joint.intrados - joint.extrados))
            for end in (joint.intrados, joint.extrados):
                left, right = (
                    model.nearest(model.rim.start[model.rim.block == b], end) for b in (joint.left, joint.right)
                )
                pressure.append(Gauge(touching=(left, right)))
                opening.append(Gauge(np.array([left, right]), np.array([-across, across])))
        xs = np.concatenate([np.linspace(*ends, DECK_POINTS) for ends in bridge.openings])
        deck = model.surface[np.abs(model.points[model.surface, :1] - xs).argmin(axis=0)]
        return [radial, pressure, opening, [Gauge(np.array([node]), np.array([[0.0, 1.0]])) for node in deck]]

    def relaxation(self, **settings: Any) -> Relaxation:
        usual: Record = {
            "tolerance": TOLERANCE[self.backend.precision],
            "most_cycles": self.scenario.statics.most_cycles,
        }
        return Relaxation(**(usual | settings))

    def start(self) -> State:
        """A copy of the self-weight state."""
        return self.restore(self.settled["state"])

    def restore(self, record: Record) -> State:
        """A stored state, in this backend's lanes: another worker of a cluster may have made it in others."""
        state, layout = State.from_record(record), self.layout
        if state.zones.plastic_work.shape[1] != layout.widths.lanes:
            theirs = Layout(self.model, GPU_WIDTHS if layout.widths == CPU_WIDTHS else CPU_WIDTHS, self.condensable)
            stored, state.zones = state.zones, Zones.zeros(len(layout.zone_layout), layout.widths)
            for name, column in vars(stored).items():
                getattr(state.zones, name)[layout.zone_place] = column[theirs.zone_place]
            search(layout, state)
        return state

    @cached_property
    def collapse_distance(self) -> Array:
        """How far [m] each node may move. Where there is no ring, its own block's size sets the scale."""
        if self.structure.bridge:
            return np.full(len(self.layout.nodes), COLLAPSE * self.bridge.thickness)
        arm = length(self.model.points - self.model.centroids[self.model.node_block])
        return COLLAPSE * 2 * np.maximum.reduceat(arm, self.model.first_node[:-1])[self.layout.node_block]

    def has_collapsed(self, state: State) -> bool:
        start = self.settled["state"]["nodes"]["displacement"] if self.settled else 0
        return bool(np.any(length(state.nodes.displacement - start) > self.collapse_distance))

    def traffic(
        self, convoy: Convoy, head: float, speed: float = 0.0, heading: int = 1, riding: bool = False
    ) -> Traffic:
        """A convoy that faces along +x (heading 1) or −x (heading −1). Only `riding` axles can be sprung."""
        scenario, axles = self.scenario, convoy.axles + convoy.spread
        sprung = riding and (scenario.vehicle.kind or ("force" if convoy.name else "sprung")) == "sprung"
        behind, weight, bearing, triangular = np.array([(a.behind, a.weight, a.length, a.triangular) for a in axles]).T
        return Traffic(
            heading * behind,
            weight,
            bearing,
            triangular,
            head,
            heading * speed,
            convoy.suspension if sprung else 0.0,
            scenario.vehicle.damping,
            self.deck.sleeper_spacing,
        )

    def standing(self, load: StandingLoad, heaviest_axle: float) -> Traffic:
        """At rest, and scaled so that its train's heaviest axle would be `heaviest_axle` [N/m]."""
        rows = [(patch.x, patch.weight, patch.length, patch.triangular) for patch in load.patches]
        x, weight, bearing, triangular = np.array(rows).reshape(-1, 4).T
        return Traffic(-x, weight * heaviest_axle, bearing, triangular, sleeper_spacing=self.deck.sleeper_spacing)

    def route(self, convoy: Convoy, heading: int) -> tuple[float, float]:
        """Where a convoy's head starts [m], and how far it goes until its last axle has left."""
        left, right = self.bridge.route
        return (left if heading > 0 else right) + heading * convoy.axles[0].behind, right - left + convoy.length

    def frame(self, state: State, time: float) -> Record:
        """The fields of a Frame."""
        layout, contacts = self.layout, state.contacts
        displacement, velocity = readout.at_all_nodes(layout, state)
        zones = readout.read_zones(layout, state, displacement)
        near = (contacts.length > 0) & (contacts.overlap > -layout.travel)
        arrays = {
            "displacement": displacement,
            "velocity": velocity,
            "stress": zones.stress,
            "plastic_strain": zones.plastic_strain,
            "surface_load": state.nodes.axle_load[layout.surface.node],
            "contact_displacement": readout.contact_points(state, state.nodes.displacement)[near],
            "contact_force": contacts.force[near],
            "contact_stress": np.stack([-contacts.pressure, contacts.shear], axis=1)[near],
            "contact_opening": -contacts.overlap[near],
            "contact_slip": contacts.slip[near],
        }
        return {name: values.astype(np.float32) for name, values in arrays.items()} | {
            "time": float(time),
            "removed": state.removed.copy(),
            "contact_point": readout.contact_points(state, layout.points)[near],
            "contact_state": contacts.state[near].astype(np.int8),
        }
