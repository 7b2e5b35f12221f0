"""A structure set up for the solver, and what every case does with one."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from springline.bridge.build import Structure, build
from springline.bridge.parts import Bridge
from springline.bridge.plate import plate_forces
from springline.loading.gauges import Channels, gauge_the_bridge
from springline.loading.laid_rail import laid
from springline.loading.run_checks import RunChecks
from springline.model.geometry import Array, length
from springline.model.remeshing import FinerMesh
from springline.railway.acceleration import cutoff_frequency
from springline.railway.collapse import collapse_distance
from springline.railway.traffic.placing import Deck, StandingLoad
from springline.railway.traffic.trains import AxleSet
from springline.scenario.identity import fingerprint
from springline.scenario.reader import as_data, from_source
from springline.scenario.source import Source
from springline.scenario.units import GRAVITY
from springline.solver.arrays.layout import Layout
from springline.solver.arrays.state import State
from springline.solver.arrays.tables import CPU_WIDTHS, GPU_WIDTHS, Widths, Zones
from springline.solver.common.relaxation import Relaxation
from springline.solver.common.stepping import Outcome, Status, Watch
from springline.solver.constants import STEADY_SLIP, TOLERANCE
from springline.solver.contact_search import search
from springline.solver.damping import Damping
from springline.solver.loads import Loading, Traffic
from springline.solver.mass_scaling import scale_masses, slowable_blocks
from springline.solver.phases import relax, relaxation_for
from springline.solver.plane_engine import PlaneEngine
from springline.solver.running.backends import Backend
from springline.solver.running.runner import Job
from springline.study.codec import identity


@dataclass(frozen=True)
class SelfWeight:
    """A bridge under its own weight, after any support has moved.

    It has no frequencies if it collapsed, or if its mesh is that of a refinement.
    """

    status: Status
    state: State
    run_checks: RunChecks
    support_moved: bool
    frequencies: list[float]  # [Hz] the lowest three
    scaled_frequency: float  # [rad/cycle] the lowest, with a relaxation's masses
    bending: list[float] = field(default_factory=list)  # [Hz] of the first three modes in which a ring bends

    @property
    def cutoff(self) -> float:
        """The frequency [Hz] up to which accelerations count."""
        return cutoff_frequency(self.bending)


USUAL_CUTOFF = 60.0  # [Hz] of the deck's acceleration
STIFFNESS_LAG = 0.1  # [rad] at the highest frequency that matters, where it takes 1 % off the stiffness part of damping


class PreparedModel:
    """A structure that is set up for the solver.

    With `for_traffic`, it is set up for loads on a bridge; without, for any motion of any blocks.
    """

    def __init__(self, structure: Structure, backend: Backend, for_traffic: bool = True) -> None:
        self.structure = structure
        self.scenario = structure.scenario
        self.model = structure.model
        self.backend = backend
        self.for_traffic = for_traffic
        self.fingerprint = fingerprint(self.scenario) + (" with its plate" if structure.has_plate else "")
        if structure.finer:
            self.fingerprint += f" on the mesh {identity(structure.finer)}"
        if structure.is_lengthened:
            self.fingerprint += " lengthened"
        self.known_self_weight: SelfWeight | None = None

    @property
    def is_mass_scaled(self) -> bool:
        return self.for_traffic and self.structure.bridge is not None and self.scenario.mesh.condense

    def _new_layout(self, widths: Widths) -> Layout:
        if not self.is_mass_scaled:
            return Layout.of(self.model, widths)
        return Layout.of(self.model, widths, self.bridge.voussoirs, slowable_blocks(self.model))

    @cached_property
    def _layout_and_channels(self) -> tuple[Layout, Channels | None]:
        """The layout and its gauge channels, made on first use because the methods that do not step need neither."""
        layout = self._new_layout(self.backend.widths)
        if self.is_mass_scaled:
            scale_masses(layout)
        if not (self.for_traffic and self.structure.bridge):
            return layout, None
        return layout, gauge_the_bridge(layout, self.bridge)

    @property
    def layout(self) -> Layout:
        return self._layout_and_channels[0]

    @property
    def engine(self) -> PlaneEngine:
        return PlaneEngine(self.layout)

    @property
    def channels(self) -> Channels:
        channels = self._layout_and_channels[1]
        assert channels
        return channels

    def recipe(self) -> "Recipe":
        source = self.scenario.source
        files = {name: np.frombuffer(content, np.uint8) for name, content in source.files.items()}
        plate = self.structure.has_plate
        return Recipe(
            source.label,
            as_data(self.scenario),
            files,
            self.for_traffic,
            plate,
            self.known_self_weight,
            self.structure.finer,
            self.structure.is_lengthened,
        )

    @property
    def bridge(self) -> Bridge:
        assert self.structure.bridge
        return self.structure.bridge

    @property
    def self_weight(self) -> SelfWeight:
        assert self.known_self_weight, "put_weight_on comes first"
        return self.known_self_weight

    @cached_property
    def deck(self) -> Deck:
        left, right = self.model.points[self.model.surface[[0, -1]], 0].tolist()
        return Deck(
            openings=tuple(self.bridge.openings),
            surface=(left, right),
            heading=self.scenario.train.heading,
            sleeper_spacing=self.scenario.track.sleeper_spacing if self.scenario.track else 0.0,
            symmetric=self.bridge.symmetric,
        )

    @property
    def tolerance(self) -> float:
        """The unbalanced force ratio below which a state is in equilibrium."""
        return TOLERANCE[self.backend.precision]

    @property
    def relaxation(self) -> Relaxation:
        """The default settings of a relaxation to equilibrium."""
        return relaxation_for(self.layout, self.tolerance, self.scenario.statics.most_cycles)

    @property
    def rayleigh_damping(self) -> tuple[float, float]:
        """The Rayleigh damping coefficients α [1/s] and β [s]."""
        return self.scenario.damping.coefficients if self.scenario.damping else (0.0, 0.0)

    def damping(self, lowest_frequency: float, highest_frequency: float = math.inf) -> Damping:
        """Return the damping for elastic vibration that starts at one frequency and matters up to another [Hz]."""
        return Damping(
            *self.rayleigh_damping,
            lowest_frequency=2 * math.pi * lowest_frequency,
            stiffness_lag=STIFFNESS_LAG / (2 * math.pi * highest_frequency),
            steady_slip=STEADY_SLIP if self.scenario.dynamics.damp_squeal else 0.0,
        )

    @property
    def expected_damping(self) -> Damping:
        """The damping with which the time step is forecast, before any frequency is known."""
        return self.damping(0.0, USUAL_CUTOFF if self.for_traffic else math.inf)

    def equilibrium(self, state: State, loading: Loading, ramp: float | None = None) -> Job[Outcome]:
        """Relax a state of the bridge to equilibrium under a loading, unless it collapses.

        `ramp` is in the cycles of a model that is not mass-scaled.
        """
        how = self.relaxation if ramp is None else replace(self.relaxation, ramp=self.layout.cycles(ramp))
        return (yield from relax(self.layout, state, loading, how, Watch(self.has_collapsed)))

    def start(self) -> State:
        """Return a copy of the self-weight state."""
        return self.restore(self.self_weight.state)

    def restore(self, stored: State) -> State:
        """Return a copy of a state in this backend's lane width, as another worker may have made it in another."""
        state, layout = stored.copy(), self.layout
        if state.zones.plastic_work.shape[1] != layout.widths.lanes:
            theirs = self._new_layout(GPU_WIDTHS if layout.widths == CPU_WIDTHS else CPU_WIDTHS)
            state.zones = Zones.zeros(len(layout.zone_layout), layout.widths)
            for name, column in vars(stored.zones).items():
                getattr(state.zones, name)[layout.zone_place] = column[theirs.zone_place]
            search(layout, state)
        return state

    @cached_property
    def collapse_distance(self) -> Array:
        """The movement [m] of each node that counts as collapse. With no ring, its own block's size sets the scale."""
        if self.structure.bridge:
            return np.full(len(self.layout.nodes), collapse_distance(self.bridge.thickness))
        arm = length(self.model.points - self.model.centroids[self.model.node_block])
        size = 2 * np.maximum.reduceat(arm, self.model.first_node[:-1])
        return collapse_distance(size[self.layout.node_block])

    def has_collapsed(self, state: State) -> bool:
        start = self.known_self_weight.state.nodes.displacement if self.known_self_weight else 0
        return bool(np.any(length(state.nodes.displacement - start) > self.collapse_distance))

    def traffic(
        self, train: AxleSet, head: float, speed: float = 0.0, heading: int = 1, riding: bool = False
    ) -> Traffic:
        """Return the solver's traffic for a train that faces along +x (heading 1) or −x (heading −1).

        Only `riding` axles can be sprung.
        """
        vehicle = self.scenario.vehicle
        kind = vehicle.kind or ("force" if train.name else "sprung")
        rows = [(axle.behind, axle.weight, axle.length, axle.triangular) for axle in train.axles + train.distributed]
        behind, weight, bearing, triangular = np.array(rows).T
        return Traffic(
            behind=heading * behind,
            weight=weight,
            length=bearing,
            triangular=triangular,
            head=head,
            speed=heading * speed,
            suspension=train.suspension if riding and kind == "sprung" else 0.0,
            suspension_damping=vehicle.damping,
            sleeper_spacing=self.deck.sleeper_spacing,
            rail=laid(train.rail, self.structure) if train.rail else None,
        )

    def standing(self, load: StandingLoad, heaviest_axle: float) -> Loading:
        """Return the loading of a load at rest, scaled so that its train's heaviest axle is `heaviest_axle` [N/m]."""
        if self.structure.has_plate:
            layout = self.layout
            return Loading(layout.weight((0, -GRAVITY)) + heaviest_axle * plate_forces(self.model)[layout.nodes])
        rows = [(patch.x, patch.weight, patch.length, patch.triangular) for patch in load.patches]
        x, weight, bearing, triangular = np.array(rows).reshape(-1, 4).T
        spacing = self.deck.sleeper_spacing
        return Loading(traffic=Traffic(-x, weight * heaviest_axle, bearing, triangular, sleeper_spacing=spacing))


@dataclass(frozen=True)
class Recipe:
    """All that a worker of a cluster needs to prepare the same model, with no shared file system."""

    label: str
    scenario: dict[str, Any]
    files: dict[str, Array]  # the bytes of each
    for_traffic: bool
    with_plate: bool
    self_weight: SelfWeight | None
    finer: FinerMesh | None
    is_lengthened: bool = False

    def prepare(self, backend: Backend) -> PreparedModel:
        files = {name: content.tobytes() for name, content in self.files.items()}
        scenario = from_source(Source(self.label, data=self.scenario, files=files))
        structure = build(scenario, self.with_plate, self.finer, not self.for_traffic, self.is_lengthened)
        prepared = PreparedModel(structure, backend, self.for_traffic)
        prepared.known_self_weight = self.self_weight
        return prepared
