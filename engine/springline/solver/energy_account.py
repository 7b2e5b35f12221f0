"""Adding up the energy of a plane model."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from springline.solver.arrays.layout import Layout
from springline.solver.arrays.state import State
from springline.solver.common.energy import Energy
from springline.solver.failures import check_energy
from springline.solver.readout import strain_energy


@dataclass(frozen=True)
class EnergyAccount:
    """The energy of one dynamic phase."""

    layout: Layout
    opening: Energy  # the totals when it began

    @classmethod
    def opened(cls, layout: Layout, state: State) -> Self:
        return cls(layout, _totals(layout, state))

    def balance(self, state: State) -> Energy:
        """Return the changes in energy since the phase began, with the scale for their error.

        The scale is the largest term, or the most work that the axles had done, or the kinetic energy at the start.
        A thousandth of the strain energy at the start is the floor, for a model that stays still.
        """
        changes = np.subtract(_totals(self.layout, state).terms, self.opening.terms).tolist()
        others = float(state.control.peak_axle_work[0]), self.opening.kinetic, 1e-3 * self.opening.strain, 1e-9
        return replace(Energy(*changes), scale=max(*np.abs(changes).tolist(), *others))

    def closed(self, state: State) -> Energy:
        """Return the balance, or raise a BlowUp if much of the energy is spurious."""
        energy = self.balance(state)
        check_energy(state, energy)
        return energy


def _totals(layout: Layout, state: State) -> Energy:
    """Return each term of the account as it stands [J per metre of width]."""
    nodes, contacts = state.nodes, state.contacts
    free, moved = nodes.mobility > 0, nodes.displacement
    # Central differences conserve the product of the velocities half a step either side.
    half_step = state.control.dt[0] / 2 * state.acceleration(layout)
    kinetic = layout.inertia.kinetic_energy(free * state.velocity(layout)) - layout.inertia.kinetic_energy(half_step)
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
