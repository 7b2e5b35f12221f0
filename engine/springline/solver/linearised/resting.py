"""A model linearised as it rests on whatever it touches now. No load need have come on it yet."""

import numpy as np
from scipy import sparse

from springline.model.geometry import Array
from springline.solver.arrays.layout import Layout
from springline.solver.arrays.state import State
from springline.solver.constants import BONDED, OPEN
from springline.solver.contact_search import as_if_closed
from springline.solver.linearised import linear
from springline.solver.linearised.eigenproblem import Eigenproblem
from springline.solver.stability import free_to_move

STILL = 1e-5  # of a mode's largest movement: a block that moves less takes no part in it
MODES = 12  # modes among which the lowest is sought. Each loose part has three that do not count.


def _stiffness(layout: Layout, state: State) -> sparse.csr_array:
    contacts = state.contacts
    if not contacts.length.any():  # they have not been stepped
        contacts = as_if_closed(layout, contacts)
        contacts.state[state.contacts.state != BONDED] = OPEN
    return sparse.csr_array(linear.stepped_zone_stiffness(layout) + linear.contact_stiffness(layout, contacts))


def lowest_frequencies(layout: Layout, state: State) -> Array:
    """Return at each node the frequency [rad/s] of the lowest elastic vibration that moves its block.

    The viscous boundaries are held. A block that none of the lowest modes moves gets the highest of them. All are 0 if
    only loose parts were found.
    """
    free = free_to_move(layout, state) & ~layout.model.boundaries.held_at_rest[layout.nodes]
    if free.sum() < 2:
        return np.zeros(len(layout.nodes))
    squares, shapes = Eigenproblem.of(_stiffness(layout, state), free).lowest(layout.mass, MODES)
    elastic = shapes.any(axis=(1, 2))
    lowest = np.full(len(layout.model.blocks), squares[elastic].max(initial=0.0))
    for square, shape in zip(squares[elastic], shapes[elastic], strict=True):
        moved = layout.block_mean(shape**2).sum(axis=1)
        lowest = np.where(moved > STILL**2 * moved.max(), np.minimum(lowest, square), lowest)
    return np.sqrt(lowest)[layout.node_block]


def viscous_reactions(layout: Layout, state: State, forces: Array) -> Array:
    """Return the reactions [N] that the viscous boundaries would have under some nodal forces [N], were they held."""
    viscous = layout.model.boundaries.held_at_rest[layout.nodes] & (state.nodes.held == 0)
    free, stiffness = free_to_move(layout, state) & ~viscous, _stiffness(layout, state)
    displacement = np.zeros(free.shape)
    if free.any():
        displacement[free] = Eigenproblem.of(stiffness, free).solve(forces[free])
    return viscous * ((stiffness @ displacement.ravel()).reshape(-1, 2) - forces)
