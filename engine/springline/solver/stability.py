"""How long a time step may be, and the masses with which a relaxation's step is one cycle."""

import math

import numpy as np

from springline.model.geometry import Array, dot, sum_by
from springline.solver.arrays.layout import Layout
from springline.solver.arrays.state import State
from springline.solver.constants import STEP_SAFETY
from springline.solver.damping import NO_DAMPING, Damping

DRIFT = 1.15  # by which the bound may grow, as contacts slide along their edges, before the step follows it
TURNING_ON = 1.5  # times what a slowed block's turn adds to ω² now: it turns further before the next search
SLIGHT_TURN = 0.02  # of ω²: the step's own margin covers a turn that adds less


def free_to_move(layout: Layout, state: State) -> Array:
    """(nodes, 2)"""
    held = (state.nodes.held != 0) | state.removed[layout.node_block][:, None]
    return ~(held if state.released else held | layout.model.boundaries.held_at_rest[layout.nodes])


def frequency_bound(layout: Layout, state: State) -> Array:
    """ω² [1/s²] at each node, were all listed contacts to close. It is the same all over a slowed block.

    With true masses, the largest is a bound. With slowed ones it is an estimate, which `layout.mass_scaling` corrects.
    """
    inertia, nodes = layout.inertia, state.nodes
    squares = (layout.zone_stiffness + nodes.contact_stiffness + nodes.spring.max(axis=1)) / inertia.nodal
    if len(layout.bodies):
        slowed = slice(layout.bodies.nodes.sum())
        deforming = np.maximum.reduceat(squares[slowed], layout.bodies.first_node)
        whole = np.maximum(deforming, rigid_frequency_bound(layout, nodes.contact_stiffness))
        squares[slowed] = whole.repeat(layout.bodies.nodes)
    return squares


def rigid_frequency_bound(layout: Layout, contact_stiffness: Array) -> Array:
    """ω² [1/s²] of each slowed block, as a rigid body on its joints: sliding, or turning."""
    inertia, count = layout.inertia, len(layout.bodies)
    own = np.flatnonzero(inertia.body >= 0)
    per_mass = contact_stiffness[own] / inertia.mass[own]
    sliding = sum_by(inertia.body[own], per_mass * inertia.of_mass[own], count)
    turning = sum_by(inertia.body[own], per_mass * (inertia.of_turning * (inertia.lever**2).sum(axis=1))[own], count)
    return np.maximum(sliding, turning)


def turned_square(layout: Layout, state: State) -> Array:
    """What the turn of each node's slowed block adds to ω² [1/s²].

    A slowed block has its true mass in a turn about its first arms. Once it has turned by θ, sin θ of that motion
    swells it instead, which is far stiffer.
    """
    inertia, squares = layout.inertia, np.zeros(len(layout.nodes))
    if layout.mass_scaling:
        own = np.flatnonzero(inertia.body >= 0)
        turns = (inertia.of_turning * dot(inertia.lever, state.nodes.displacement))[own]
        sines = sum_by(inertia.body[own], turns, len(layout.bodies))
        squares[own] = (TURNING_ON * sines**2 * layout.mass_scaling.swelling)[inertia.body[own]]
    return squares


def _with_turn(square: Array | float, turned: Array | float) -> Array:
    return np.maximum(square, (1 - SLIGHT_TURN) * square + turned)


def highest_bound(layout: Layout, state: State) -> float:
    """ω² [1/s²], over the nodes that can move."""
    return float(np.max(frequency_bound(layout, state)[free_to_move(layout, state).any(axis=1)], initial=1.0))


def stable_step(layout: Layout, state: State, damping: Damping = NO_DAMPING) -> float:
    """The longest step [s] that zones and listed contacts allow together."""
    square = highest_bound(layout, state)
    if mass_scaling := layout.mass_scaling:
        square = mass_scaling.highest_square * max(1.0, square / (DRIFT * mass_scaling.bound_at_rest))
        square = float(_with_turn(square, turned_square(layout, state).max()))
    return damping.stable_step(STEP_SAFETY * 2 / math.sqrt(square), bool(state.control.damps_squeal[0]))


def scaled_mass(layout: Layout, state: State) -> Array:
    """For a relaxation, in place of β m: the masses with which every node's stable step is one cycle."""
    correction = layout.mass_scaling.scaled_square if layout.mass_scaling else 1.0
    squares = _with_turn(correction * frequency_bound(layout, state), turned_square(layout, state))
    return squares * layout.inertia.nodal / (2 * STEP_SAFETY) ** 2
