"""A model that rests on whatever it touches now, as a linear one. No load need have come on it yet."""

import numpy as np
from scipy import sparse

from springline.model.geometry import Array
from springline.solver import linear
from springline.solver.constants import BONDED, OPEN
from springline.solver.layout import Layout
from springline.solver.pencil import Pencil
from springline.solver.search import as_if_closed
from springline.solver.stability import free_to_move
from springline.solver.state import State

MODES = 12  # among which the lowest is sought. Each loose part has three that do not count.


def _stiffness(layout: Layout, state: State) -> sparse.csr_array:
    contacts = state.contacts
    if not contacts.length.any():  # they have not been stepped
        contacts = as_if_closed(layout, contacts)
        contacts.state[state.contacts.state != BONDED] = OPEN
    return sparse.csr_array(linear.stepped_zone_stiffness(layout) + linear.contact_stiffness(layout, contacts))


def lowest_frequency(layout: Layout, state: State) -> float | None:
    """[Hz] with its viscous boundaries held. None if only the modes of loose parts were found."""
    free = free_to_move(layout, state) & ~layout.model.boundaries.held_at_rest[layout.nodes]
    if free.sum() < 2:
        return None
    squares, shapes = Pencil(_stiffness(layout, state), free).lowest(layout.mass, MODES)
    elastic = squares[shapes.any(axis=(1, 2))]
    return float(np.sqrt(elastic[0]) / (2 * np.pi)) if len(elastic) else None


def viscous_reactions(layout: Layout, state: State, forces: Array) -> Array:
    """[N] that its viscous boundaries would have under some nodal forces [N], were they held."""
    viscous = layout.model.boundaries.held_at_rest[layout.nodes] & (state.nodes.held == 0)
    free, stiffness = free_to_move(layout, state) & ~viscous, _stiffness(layout, state)
    displacement = np.zeros(free.shape)
    if free.any():
        displacement[free] = Pencil(stiffness, free).solve(forces[free])
    return viscous * ((stiffness @ displacement.ravel()).reshape(-1, 2) - forces)
