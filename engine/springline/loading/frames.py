"""Frames of the solver's states, and of the methods that have none."""

import numpy as np

from springline.model.frame import Frame
from springline.model.geometry import Array
from springline.model.model import Model
from springline.solver import readout
from springline.solver.arrays.layout import Layout
from springline.solver.arrays.state import State


def frame_of(layout: Layout, state: State, time: float) -> Frame:
    contacts = state.contacts
    displacement, velocity = readout.at_all_nodes(layout, state)
    zones = readout.read_zones(layout, state, displacement)
    near = (contacts.length > 0) & (contacts.overlap > -layout.travel)
    return Frame(
        time=float(time),
        displacement=_float32(displacement),
        velocity=_float32(velocity),
        stress=_float32(zones.stress),
        plastic_strain=_float32(zones.plastic_strain),
        removed=state.removed.copy(),
        surface_load=_float32(state.nodes.axle_load[layout.surface.node]),
        contact_point=readout.contact_points(state, layout.points)[near],
        contact_displacement=_float32(readout.contact_points(state, state.nodes.displacement)[near]),
        contact_force=_float32(contacts.force[near]),
        contact_stress=_float32(np.stack([-contacts.pressure, contacts.shear], axis=1)[near]),
        contact_opening=_float32(-contacts.overlap[near]),
        contact_slip=_float32(contacts.slip[near]),
        contact_state=contacts.state[near].astype(np.int8),
        contact_crushing=_float32(readout.crushed_closure(state)[near]),
        contact_bond=_float32(readout.bond_left(layout, state)[near]),
    )


def plain_frame(model: Model, time: float, displacement: Array, **known: Array) -> Frame:
    """Return a frame without a solver state. Fields that are not `known` are zero, or have no contacts."""
    zones, no_vectors, no_scalars = len(model.zones), np.empty((0, 2)), np.empty(0)
    arrays = {
        "displacement": displacement,
        "velocity": 0 * displacement,
        "stress": np.zeros((zones, 4)),
        "plastic_strain": np.zeros(zones),
        "surface_load": np.zeros(len(model.surface)),
        **dict.fromkeys(("contact_point", "contact_displacement", "contact_force", "contact_stress"), no_vectors),
        **dict.fromkeys(("contact_opening", "contact_slip", "contact_state"), no_scalars),
        **dict.fromkeys(("contact_crushing", "contact_bond"), np.zeros(len(known.get("contact_point", ())))),
    }
    arrays = {name: _float32(values) for name, values in (arrays | known).items()}
    return Frame(time=float(time), removed=np.zeros(len(model.blocks), bool), **arrays)


def _float32(values: Array) -> Array:
    """Return values in single precision, which is half the size on disk and as good in a picture."""
    return np.asarray(values, np.float32)
