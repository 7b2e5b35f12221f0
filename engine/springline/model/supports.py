"""Holding parts of a model, and letting waves leave through them."""

from dataclasses import replace

import numpy as np

from springline.model.elasticity import lame
from springline.model.geometry import Array, length, sum_by, unit
from springline.model.model import Boundaries, Model


def directions(hold: str) -> Array:
    return np.array(["x" in hold, "y" in hold])


def holding(boundaries: Boundaries, nodes: Array, hold: str) -> Boundaries:
    held = boundaries.held.copy()
    held[nodes] |= directions(hold)
    return replace(boundaries, held=held)


def absorbing(model: Model, boundaries: Boundaries, edges: Array, hold: str, distance: float = np.inf) -> Boundaries:
    """Return the boundaries with level or upright edges of one block held at rest and viscous in motion.

    The dashpots are ρ Cp normally and ρ Cs tangentially. Alone, they let a slow load push the model away. Ground that
    goes on beyond a boundary at `distance` [m] from the load also pushes back, with G / distance normally and half of
    that tangentially.
    """
    rim = model.rim
    material = model.materials[model.blocks[rim.block[edges[0]]].material]
    lam, shear = lame(material, model.plane)
    vector = model.points[rim.end[edges]] - model.points[rim.start[edges]]
    tangential = unit(vector) ** 2
    ends = np.concatenate([rim.start[edges], rim.end[edges]])

    def lumped(normal: float, along: float) -> Array:
        per_edge = (normal * (1 - tangential) + along * tangential) * length(vector)[:, None] / 2
        return sum_by(ends, np.vstack([per_edge, per_edge]), len(model.points))

    held = boundaries.held_at_rest.copy()
    held[ends] |= directions(hold)
    pressure_impedance = np.sqrt(material.density * (lam + 2 * shear))
    shear_impedance = np.sqrt(material.density * shear)
    dashpot = lumped(pressure_impedance, shear_impedance)
    spring = lumped(shear / distance, shear / distance / 2)
    return Boundaries(boundaries.held, held, boundaries.dashpot + dashpot, boundaries.spring + spring)
