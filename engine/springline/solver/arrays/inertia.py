"""Selective mass scaling: a slowed block has its true mass as a rigid body, and β times it in its own vibration.

    M = √m (β (I − P) + P) √m

where P projects onto the rigid motions of each block that is free. The arms are those before anything moved, so M is
constant and central differences conserve energy with it.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from springline.model.geometry import Array, sum_by, turned_left


@dataclass(frozen=True)
class Inertia:
    """The mass matrix of the stepped nodes. Vectors are (nodes, 2), in the Layout's order."""

    mass: Array  # (nodes,) [kg per metre], true
    slowing: Array  # (nodes,) β; 1 for a node that is not slowed
    body: Array  # (nodes,) the free body that each is part of, or -1
    lever: Array  # (nodes, 2) [m] its velocity when that body turns at 1 rad/s
    of_mass: Array  # (nodes,) its share of the body's mass; 0 if it is in none
    of_turning: Array  # (nodes,) [1/m²] its mass over the body's moment of inertia
    rigid: sparse.csr_array  # (2 nodes, 3 bodies) orthonormal, so that P is this times its transpose

    @classmethod
    def true(cls, points: Array, mass: Array) -> Self:
        return cls.of(points, mass, np.ones(len(mass)), np.full(len(mass), -1))

    @classmethod
    def of(cls, points: Array, mass: Array, slowing: Array, body: Array) -> Self:
        own = np.flatnonzero(body >= 0)
        index, count = body[own], body.max() + 1
        of_mass, of_turning, lever = np.zeros(len(mass)), np.zeros(len(mass)), np.zeros_like(points)
        of_mass[own] = mass[own] / sum_by(index, mass[own], count)[index]
        centroids = sum_by(index, points[own] * of_mass[own, None], count)
        lever[own] = turned_left(points[own] - centroids[index])
        of_turning[own] = mass[own] / sum_by(index, mass[own] * (lever[own] ** 2).sum(axis=1), count)[index]
        sliding, turning = np.sqrt(of_mass[own]), np.sqrt(of_turning[own]) * lever[own].T
        rows = np.concatenate([2 * own, 2 * own + 1] * 2)
        columns = np.concatenate([3 * index, 3 * index + 1, 3 * index + 2, 3 * index + 2])
        rigid = sparse.csr_array(
            (np.concatenate([sliding, sliding, *turning]), (rows, columns)), (points.size, 3 * count)
        )
        return cls(mass, slowing, body, lever, of_mass, of_turning, rigid)

    @property
    def nodal(self) -> Array:
        """Each node's scaled mass β m [kg], which is the inverse of its mobility."""
        return self.slowing * self.mass

    def _rigid_part(self, weighted: Array) -> Array:
        return (self.rigid @ (self.rigid.T @ weighted.ravel())).reshape(-1, 2)

    def effective(self, force: Array) -> Array:
        """Return the force [N] that would give each node its acceleration, were its mass simply β m."""
        root = np.sqrt(self.mass)[:, None]
        return force + (self.slowing[:, None] - 1) * root * self._rigid_part(force / root)

    def kinetic_energy(self, velocity: Array) -> float:
        """Return the kinetic energy [J per metre] of some nodal velocities [m/s]."""
        weighted = np.sqrt(self.mass)[:, None] * velocity
        rigid = self._rigid_part(weighted)
        return float((rigid**2 + self.slowing[:, None] * (weighted - rigid) ** 2).sum() / 2)

    def deforming(self, shape: Array) -> Array:
        """Return m u² at each node, for the part u of a shape that is not a rigid motion of its block."""
        weighted = np.sqrt(self.mass)[:, None] * shape
        return ((weighted - self._rigid_part(weighted)) ** 2).sum(axis=1)

    def inverse_root_of_slowing(self, weighted: Array) -> Array:
        """Return (β (I − P) + P)^−½ times a vector."""
        rigid = self._rigid_part(weighted)
        return rigid + (weighted - rigid) / np.sqrt(self.slowing)[:, None]
