"""The linear programme of rigid-block limit analysis.

The unknowns are each interface's normal forces n1 and n2 at its two ends and its shear force s, the fill's passive
forces, and the load λ. The largest λ is the answer, and the duals of the equilibrium equations are the mechanism.

    equilibrium of every block    A x + λ live = −dead
    no tension                    n1 ≥ 0, n2 ≥ 0
    friction                      |s| ≤ μ N, with N = n1 + n2
    crushing                      |n1 − n2| ≤ N (1 − N / S), where the force S crushes the whole interface

The crushing parabola is replaced by a polygon inside it, so every solution is safe and nothing has to converge.
With corners evenly spaced in √(N / S), the polygon loses the square of that spacing from the lever arm.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.optimize import OptimizeResult, linprog

from springline.errors import SolverError
from springline.model.geometry import Array

COARSE = np.linspace(0, 1, 13)  # corners in √(N / S): they lose 0.7 % of the lever arm
FINE = np.arange(-10, 11) / 256  # more of them, about each interface's N: they lose 0.0015 %
MOST_REFINEMENTS = 4
_INFEASIBLE = "The problem is infeasible."  # SciPy gives an error in the model the same status, but not these words


@dataclass(frozen=True)
class Solution:
    load: float
    forces: Array  # (interfaces, 3): n1, n2 and s
    motion: Array  # (3 blocks,) in the mechanism, to no scale and of either sign


@dataclass(frozen=True)
class Programme:
    """The linear programme of a set of rigid blocks. All its forces are in one unit, near a block's weight."""

    equilibrium: sparse.csc_array  # columns: every n1, every n2, every s, the passive forces
    dead: Array
    friction: Array  # μ of each interface
    crushing_force: Array  # S of each interface; infinite if it cannot crush
    passive_limit: Array
    heaviest: float  # the largest λ that is tried

    @property
    def crushable(self) -> Array:
        return np.flatnonzero(np.isfinite(self.crushing_force))

    def collapse(self, live: Array, roughly: bool = False) -> Solution | None:
        """Return the solution at the largest load, or None if nothing is in equilibrium even with no load.

        `roughly` keeps to the coarse polygon.
        """
        corners = np.tile(COARSE, (len(self.crushable), 1))
        found = self._collapse(live, corners)
        for _ in range(0 if roughly or not len(corners) else MOST_REFINEMENTS):
            if found is None or not (coarse := self._on_long_sides(found, corners)).any():
                break
            used = self._root_utilisation(found)
            corners = np.sort(np.hstack([corners, (used[:, None] + FINE * coarse[:, None]).clip(0, 1)]), axis=1)
            found = self._collapse(live, corners) or found
        return found

    def stands(self) -> bool:
        return self.collapse(np.zeros(len(self.dead)), roughly=True) is not None

    def without_crushing(self) -> "Programme":
        return replace(self, crushing_force=np.full(len(self.friction), np.inf))

    def slide(self) -> Array | None:
        """Return the motion in which blocks slide under their own weight, or None if no cohesion would hold them."""
        cohesion = -np.ones(2 * len(self.friction))
        found = self._coarse.solve(in_equations=np.empty(0), in_limits=cohesion, cost=1.0, most=np.inf)
        return None if found is None else found.eqlin.marginals[: len(self.dead)]

    def _root_utilisation(self, found: Solution) -> Array:
        """Return √(N / S) of each crushable interface."""
        normal = found.forces[self.crushable, :2].sum(axis=1)
        return np.sqrt((normal / self.crushing_force[self.crushable]).clip(0, 1))

    def _on_long_sides(self, found: Solution, corners: Array) -> Array:
        """Return which crushable interfaces are near their limit where the polygon lacks fine corners on both sides."""
        used, (n1, n2, _) = self._root_utilisation(found), found.forces[self.crushable].T
        spare = (n1 + n2) * (1 - used**2) - np.abs(n1 - n2)
        near_limit = (spare <= 2 * COARSE[1] ** 2 * (n1 + n2) + COARSE[1] * used * (n1 + n2)) & (used > 0)
        gaps = np.diff(corners, axis=1)
        beside = (corners[:, :-1] <= used[:, None] + 1e-9) & (used[:, None] - 1e-9 <= corners[:, 1:])
        return near_limit & ((gaps * beside).max(axis=1) > 1.01 * (FINE[1] - FINE[0]))

    def _collapse(self, live: Array, corners: Array) -> Solution | None:
        count = len(self.friction)
        constraints = self._coarse if corners.shape[1] == len(COARSE) else self._constraints(corners)
        found = constraints.solve(in_equations=live, in_limits=np.empty(0), cost=-1.0, most=self.heaviest)
        if found is None:
            return None
        forces = found.x[: 3 * count].reshape(3, count).T
        return Solution(float(found.x[-1]), forces, found.eqlin.marginals[: len(self.dead)])

    @cached_property
    def _coarse(self) -> "Constraints":
        return self._constraints(np.tile(COARSE, (len(self.crushable), 1)))

    def _constraints(self, corners: Array) -> "Constraints":
        count, forces = len(self.friction), self.equilibrium.shape[1]
        n1, n2, shear = (sparse.eye_array(count, forces, k=k * count, format="csr") for k in range(3))
        grip = sparse.diags_array(self.friction) @ (n1 + n2)
        equations, limits = self.equilibrium, sparse.vstack([shear - grip, -shear - grip])
        lower = np.concatenate([np.zeros(2 * count), np.full(count, -np.inf), 0 * self.passive_limit])
        upper = np.concatenate([np.full(3 * count, np.inf), self.passive_limit])
        if len(corners):
            # N is the sum of one part for each side of the polygon, and each part allows its side's slope of moment.
            widths, slopes, sums = _sides(corners**2, self.crushing_force[self.crushable])
            normal, moment = (n1 + n2)[self.crushable], (n1 - n2)[self.crushable]
            equations = sparse.block_array([[equations, None], [normal, -sums]])
            limits = sparse.block_array([[limits, None], [moment, -slopes], [-moment, -slopes]])
            lower, upper = np.append(lower, 0 * widths), np.append(upper, widths)
        known = np.append(-self.dead, np.zeros(len(corners)))
        return Constraints(equations.tocsc(), known, limits.tocsc(), np.column_stack([lower, upper]))


@dataclass(frozen=True)
class Constraints:
    """The linear constraints `equations` x = `known` and `limits` x ≤ 0, with `bounds` on x."""

    equations: sparse.csc_array
    known: Array
    limits: sparse.csc_array
    bounds: Array  # (unknowns, 2)

    def solve(self, in_equations: Array, in_limits: Array, cost: float, most: float) -> OptimizeResult | None:
        """Return the optimum with one more unknown, from 0 to `most`, whose `cost` is minimised; None if infeasible."""
        objective = np.append(np.zeros(len(self.bounds)), cost)
        limits, equations = _with_column(self.limits, in_limits), _with_column(self.equations, in_equations)
        bounds = np.vstack([self.bounds, (0, most)])
        problem = objective, limits, np.zeros(limits.shape[0]), equations, self.known, bounds
        for method, presolve in (("highs-ds", False), ("highs-ds", True), ("highs-ipm", True)):  # the fastest first
            found = linprog(*problem, method=method, options={"presolve": presolve})
            if found.status == 0 or _INFEASIBLE in found.message:
                return None if found.status else found
        raise SolverError(f"the limit analysis failed: {found.message}")


def _with_column(matrix: sparse.csc_array, top: Array) -> sparse.csc_array:
    """Return a matrix with one more column, which begins with `top`."""
    rows = np.flatnonzero(top)
    parts = np.append(matrix.data, top[rows]), np.append(matrix.indices, rows)
    return sparse.csc_array((*parts, np.append(matrix.indptr, len(parts[0]))), np.add(matrix.shape, (0, 1)))


def _sides(shares: Array, crushing_force: Array) -> tuple[Array, sparse.csr_array, sparse.csr_array]:
    """Return each polygon side's width in N, and matrices that sum an interface's moments and its forces.

    `shares` holds the corners, as N / S.
    """
    interface, side = np.nonzero(np.diff(shares, axis=1) > 1e-12)
    start, end = shares[interface, side], shares[interface, side + 1]
    at = interface, np.arange(len(side))
    slopes, sums = sparse.csr_array((1 - start - end, at)), sparse.csr_array((np.ones(len(side)), at))
    return (end - start) * crushing_force[interface], slopes, sums
