"""The energy account of a dynamic phase, in joules per metre of width."""

from dataclasses import astuple, dataclass, replace

import numpy as np

from springline.solver.arrays.layout import Layout
from springline.solver.arrays.state import State
from springline.solver.constants import ENERGY_WARNING
from springline.solver.readout import strain_energy


@dataclass(frozen=True)
class Energy:
    """Changes since the phase began. Work is positive when it is done on the model, losses when they leave it."""

    external: float  # work of gravity, loads, axles and driven supports
    kinetic: float
    strain: float  # in zones and joints
    friction: float  # and fracture, in joints
    plastic: float
    boundary: float  # taken by the viscous boundaries
    damping: float
    crushing: float  # in joints
    scale: float = 0.0  # what the error is measured against

    @property
    def gained(self) -> float:
        """Energy from nowhere."""
        lost = self.friction + self.plastic + self.boundary + self.damping + self.crushing
        return self.kinetic + self.strain + lost - self.external

    @property
    def terms(self) -> list[float]:
        """In the order of the fields, without the scale."""
        return list(astuple(self)[:-1])

    def after(self, earlier: "Energy") -> "Energy":
        """This phase and the one before it, as one."""
        terms = np.add(self.terms, earlier.terms).tolist()
        return replace(Energy(*terms), scale=max(*map(abs, terms), self.scale, earlier.scale))

    @property
    def error(self) -> float:
        return abs(self.gained) / self.scale if self.scale else 0.0

    @property
    def closes(self) -> bool:
        return self.error <= ENERGY_WARNING


class EnergyAccount:
    def __init__(self, layout: Layout, state: State) -> None:
        self.layout = layout
        self.opening = self._totals(state)

    def _totals(self, state: State) -> Energy:
        layout, nodes, contacts = self.layout, state.nodes, state.contacts
        free, moved = nodes.mobility > 0, nodes.displacement
        # Central differences conserve the product of the velocities half a step either side.
        half_step = state.control.dt[0] / 2 * state.acceleration(layout)
        kinetic = layout.inertia.kinetic_energy(free * state.velocity(layout)) - layout.inertia.kinetic_energy(
            half_step
        )
        in_zones = strain_energy(layout, state)
        closure = contacts.overlap - contacts.crushed
        sheared = contacts.shear / layout.joints.shear_stiffness[contacts.joint]
        in_joints = (contacts.length * (contacts.pressure * closure + contacts.shear * sheared)).sum() / 2
        kept = nodes.applied - nodes.load
        return Energy(
            external=float((nodes.load * moved).sum() + nodes.external_work.sum() + state.control.axle_work[0]),
            kinetic=float(kinetic),
            strain=float(in_zones + in_joints),
            friction=float(contacts.work.sum() + state.retired_work),
            plastic=float(state.zones.plastic_work.sum()),
            boundary=float(nodes.dashpot_work.sum() + ((nodes.spring * moved / 2 - kept) * moved).sum()),
            damping=float(nodes.damping_work.sum() + contacts.damping_work.sum() + state.retired_damping),
            crushing=float(contacts.crushing_work.sum()),
        )

    def balance(self, state: State) -> Energy:
        """The error is measured against the largest term, or the most work that the axles had done, or the kinetic
        energy at the start. A thousandth of the strain energy at the start is the floor, for a model that stays still.
        """
        changes = np.subtract(self._totals(state).terms, self.opening.terms).tolist()
        others = float(state.control.peak_axle_work[0]), self.opening.kinetic, 1e-3 * self.opening.strain, 1e-9
        return replace(Energy(*changes), scale=max(*np.abs(changes).tolist(), *others))
