"""Elastic voussoirs whose joints neither overlap nor pull, enforced by Lagrange multipliers.

    K u + Nᵀ r = P0 + λ P,    N u ≤ 0,    r ≥ 0,    (N u)ᵀ r = 0,    and Coulomb friction.

Each voussoir's displacement is split into a rigid motion and an elastic part, which is eliminated. That leaves the
multipliers, the rigid motions and λ, solved by trying a set of open, stuck and sliding points until it proves right.
The deflection under the load is raised, not λ, so that the solution can be followed onto its plateau: there the ring
is a mechanism, and for any larger λ no solution exists.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Self

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from springline.bridge import mechanism
from springline.bridge.modulus import with_given_moduli
from springline.bridge.parts import Bridge
from springline.errors import SolverError
from springline.loading.collapse import statics
from springline.loading.collapse.limit_analysis.rigid_blocks import rigid_blocks
from springline.loading.collapse.task import Collapse, FindCollapse, heaviest_load
from springline.loading.frames import plain_frame
from springline.loading.prepared import PreparedModel
from springline.model.elasticity import elastic_stress, freedoms, stiffness_matrix, zone_moduli
from springline.model.frame import Frame
from springline.model.geometry import Array, distance_to_segment, dot, length, turned_left, unit
from springline.model.model import Model
from springline.scenario.units import GRAVITY
from springline.study.store import Checkpoint

# A spring, as a share of Young's modulus, that holds a loose part near its last place during a trial. Its force is gone
# at the end.
WEAK_SPRING = 1e-11
ROUND_OFF = 1e-9  # of the largest multiplier
MOST_TRIALS = 60
MOST_STEPS = 2000
FRAMES = 20


@dataclass(frozen=True)
class Solution:
    normal: Array  # [N/m] compression at each pair of nodes
    shear: Array
    opening: Array  # [m]
    slip: Array
    rigid: Array  # each voussoir's translation and rotation
    load: float
    deflection: float  # [m] on which the load does work
    status: Array  # 0 open, 2 stuck, ±1 sliding


@dataclass(frozen=True, eq=False)
class Joints:
    """The ring as flexibilities between the multipliers. Gaps are multiplied by Young's modulus, so they are forces."""

    model: Model  # with the moduli that were given
    voussoirs: list[int]
    ring: Array  # (ring nodes,) the nodes of the voussoirs
    young: float  # [Pa]
    pairs: Array  # (pairs, 2) the left and the right node, or -1 on a support
    joint: Array  # (pairs,) the joint that each pair is in
    points: Array  # (pairs, 2) [m]
    friction: Array  # (pairs,) tan φ
    along: Array  # (pairs, 2) unit vectors from the intrados to the extrados
    across: Array  # (pairs, 2) unit normals, from left to right
    rigid: sparse.csr_array  # (2 nodes, 3 voussoirs) the displacements in each unit translation and rotation
    free: Array  # the ring's degrees of freedom, but for three of each voussoir
    factors: SuperLU  # of their stiffness over Young's modulus
    weight: Array  # (2 nodes,) [N/m]

    @classmethod
    def of(cls, prepared: PreparedModel) -> Self:
        model, bridge = with_given_moduli(prepared.model), prepared.bridge
        ring = np.flatnonzero(np.isin(model.node_block, bridge.voussoirs))
        young = model.materials[model.blocks[bridge.voussoirs[0]].material].young
        pairs, joint = _node_pairs(model, bridge)
        laws = model.laws_between(*bridge.joint_blocks)
        along = unit(np.array([each.extrados - each.intrados for each in bridge.joints]))[joint]
        free = np.setdiff1d(freedoms(ring[:, None]).ravel(), _restraints(model, bridge.voussoirs))
        stiffness = stiffness_matrix(model.points, model.zones, *zone_moduli(model) / young)
        return cls(
            model=model,
            voussoirs=bridge.voussoirs,
            ring=ring,
            young=young,
            pairs=pairs,
            joint=joint,
            points=model.points[pairs.max(axis=1)],
            friction=np.tan(np.radians([law.sliding_friction for law in laws]))[joint],
            along=along,
            across=-turned_left(along),
            rigid=_rigid_motions(model, bridge.voussoirs, ring),
            free=free,
            factors=splu(stiffness[free][:, free].tocsc()),
            weight=np.outer(model.node_mass, [0, -GRAVITY]).ravel(),
        )

    @property
    def count(self) -> int:
        """The number of pairs of nodes."""
        return len(self.joint)

    @cached_property
    def relative(self) -> sparse.csr_array:
        """The matrix (2 pairs, 2 nodes) that gives the openings, and then the slips, from the displacements."""
        return sparse.vstack([self._relative(self.across), self._relative(self.along)]).tocsr()

    @cached_property
    def lever(self) -> sparse.csr_array:
        """The matrix (2 pairs, 3 voussoirs) that gives the openings and the slips from the rigid motions."""
        return (self.relative @ self.rigid).tocsr()

    def _relative(self, direction: Array) -> sparse.csr_array:
        pair, side = np.nonzero(self.pairs >= 0)
        entries = (direction[pair] * (2 * side - 1)[:, None]).ravel()
        at = pair.repeat(2), freedoms(self.pairs[pair, side, None]).ravel()
        return sparse.csr_array((entries, at), (self.count, self.model.points.size))

    def elastic(self, forces: Array) -> Array:
        """Return the elastic part of the displacement under nodal forces, times Young's modulus."""
        moved = np.zeros_like(forces)
        moved[self.free] = self.factors.solve(forces[self.free])
        return moved

    @cached_property
    def flexibility(self) -> sparse.csr_array:
        """The matrix (2 pairs, 2 pairs) of the gaps that a unit value of each multiplier causes.

        Voussoirs are uncoupled here, so one solve serves the same multiplier of every second joint.
        """
        joint, per_joint = np.tile(self.joint, 2), self.count // (len(self.voussoirs) + 1)
        colour = (
            joint % 2 * 2 * per_joint
            + np.arange(2 * self.count) // self.count * per_joint
            + np.arange(2 * self.count) % per_joint
        )
        moved = self.elastic(self.relative.T @ np.eye(4 * per_joint)[colour])
        parts = []
        for index, voussoir in enumerate(self.voussoirs):
            own, touching = (
                freedoms(self.model.nodes_of(voussoir)[:, None]).ravel(),
                np.flatnonzero((joint == index) | (joint == index + 1)),
            )
            block = self.relative[touching][:, own] @ moved[own][:, colour[touching]]
            parts.append((block.ravel(), touching.repeat(len(touching)), np.tile(touching, len(touching))))
        entries, rows, columns = map(np.concatenate, zip(*parts, strict=True))
        return sparse.csr_array((entries, (rows, columns)), (2 * self.count,) * 2)


def _node_pairs(model: Model, bridge: Bridge) -> tuple[Array, Array]:
    """Return the pairs of nodes that face each other, from intrados to extrados, and the joint of each pair."""
    sides, joints = [], []
    for index, joint in enumerate(bridge.joints):
        pair = []
        for block in (joint.left, joint.right):
            nodes = model.nodes_of(block)
            nodes = nodes[distance_to_segment(model.points[nodes], joint.intrados, joint.extrados) < 1e-7]
            pair.append(
                nodes[np.argsort(length(model.points[nodes] - joint.intrados))] if block in bridge.voussoirs else None
            )
        count = max(len(nodes) for nodes in pair if nodes is not None)
        sides.append(np.stack([np.full(count, -1) if nodes is None else nodes for nodes in pair], axis=1))
        joints += [index] * count
    return np.vstack(sides), np.array(joints)


def _rigid_motions(model: Model, voussoirs: list[int], ring: Array) -> sparse.csr_array:
    """Return the displacements in each voussoir's unit translations and its unit rotation about its centroid."""
    owner = model.node_block[ring]
    arm = model.points[ring] - model.centroids[owner]
    column = 3 * np.searchsorted(voussoirs, owner)
    entries = np.column_stack([np.ones_like(arm), turned_left(arm)]).ravel()
    at = np.tile(freedoms(ring[:, None]), 2).ravel(), (column[:, None] + [0, 1, 2, 2]).ravel()
    return sparse.csr_array((entries, at), (model.points.size, 3 * len(voussoirs)))


def _restraints(model: Model, voussoirs: list[int]) -> list[int]:
    """Return three degrees of freedom of each voussoir, which are held to make its stiffness regular.

    The voussoir is in equilibrium, so they carry nothing.
    """
    pins = []
    for voussoir in voussoirs:
        first, far = model.first_node[voussoir], model.nodes_of(voussoir)[-1]
        pins += [
            2 * first,
            2 * first + 1,
            2 * far + int(np.abs(turned_left(model.points[far] - model.points[first])).argmax()),
        ]
    return pins


@dataclass(frozen=True, eq=False)
class Path:
    """The solutions for one pattern of load."""

    joints: Joints
    pattern: Array  # (2 nodes,) the nodal forces for a load of 1 N/m

    @cached_property
    def matrix(self) -> sparse.csr_array:
        """The square matrix of the ring's equations.

        Its rows are the gaps, each voussoir's equilibrium and the deflection. Its columns are the multipliers, the
        rigid motions and λ.
        """
        joints, pattern = self.joints, self.pattern
        by_load = joints.elastic(pattern)
        gap, work = joints.relative @ by_load, joints.rigid.T @ pattern
        return sparse.block_array(
            [
                [joints.flexibility, joints.lever, gap[:, None]],
                [joints.lever.T, None, work[:, None]],
                [gap[None], work[None], [[pattern @ by_load]]],
            ]
        ).tocsr()

    @cached_property
    def constant(self) -> Array:
        """The term that the ring's own weight adds to each row of `matrix`."""
        joints = self.joints
        by_weight = joints.elastic(joints.weight)
        return np.concatenate([joints.relative @ by_weight, joints.rigid.T @ joints.weight, [self.pattern @ by_weight]])

    def solve(self, before: Solution, deflection: float | None) -> Solution | None:
        """Return the solution at a deflection [m], or with no load if that is None.

        The result is None if the trials do not converge.
        """
        joints, count, size = self.joints, self.joints.count, len(self.constant)
        status, rigid, seen = before.status, before.rigid.ravel() * joints.young, set[bytes]()
        pair, motions = np.arange(count), slice(2 * count, -1)
        for _ in range(MOST_TRIALS):
            # A row of the matrix is kept, or else its multiplier is prescribed.
            kept = np.concatenate([status != 0, status == 2, np.ones(len(rigid)), [deflection is not None]])
            own, target = 1.0 - kept, np.zeros(size)
            own[motions], target[motions] = -WEAK_SPRING, -WEAK_SPRING * rigid
            target[count : 2 * count], target[-1] = (
                before.slip * joints.young * (status == 2),
                (deflection or 0) * joints.young,
            )
            coulomb = sparse.csr_array(
                (joints.friction * status * (np.abs(status) == 1), (count + pair, pair)), (size, size)
            )
            system = (sparse.diags_array(kept) @ self.matrix + sparse.diags_array(own) + coulomb).tocsc()
            factors = splu(system)
            unknown, right = np.zeros(size), target - kept * self.constant
            for _ in range(3):  # each pass moves the weak spring's anchor, and refines the solution
                unknown += factors.solve(right - system @ unknown)
                drift = unknown[motions] - rigid
                right[motions] = right[motions] - WEAK_SPRING * drift
                rigid = unknown[motions].copy()
            normal, shear = unknown[:count], unknown[count : 2 * count]
            values = self.matrix @ unknown + self.constant
            opening, slip = values[:count], values[count : 2 * count]
            slack = ROUND_OFF * np.abs(normal).max()
            pressing, pull = normal - opening, slip - before.slip * joints.young - shear
            sticks = np.abs(pull) <= joints.friction * pressing + np.where(status == 2, slack, -slack)
            new = np.where(
                pressing > np.where(status != 0, -slack, slack), np.where(sticks, 2, np.sign(pull)), 0
            ).astype(int)
            new[(np.abs(status) == 1) & (new == -status)] = 2  # a point stops before it slides the other way
            if np.array_equal(new, status):
                if WEAK_SPRING * np.abs(drift).max() > slack:
                    return None  # only the weak spring holds it up
                motion, scale = rigid.reshape(-1, 3), 1 / joints.young
                return Solution(
                    normal,
                    shear,
                    opening * scale,
                    slip * scale,
                    motion * scale,
                    unknown[-1],
                    values[-1] * scale,
                    status,
                )
            if new.tobytes() in seen:  # going round in a circle, so change only the first point that is wrong
                first = np.flatnonzero(new != status)[0]
                new = np.where(pair == first, new, status)
            seen.add(new.tobytes())
            status = new
        return None

    def displacement(self, solution: Solution) -> Array:
        joints = self.joints
        forces = (
            joints.weight
            + solution.load * self.pattern
            + joints.relative.T @ np.concatenate([solution.normal, solution.shear])
        )
        return (joints.elastic(forces) / joints.young + joints.rigid @ solution.rigid.ravel()).reshape(-1, 2)

    def follow(self, heaviest: float) -> tuple[list[Solution], bool]:
        """Return the solutions from self-weight to the plateau or past the peak, and whether the ring collapsed.

        It has not collapsed if the `heaviest` load [N/m] is reached first.
        """
        joints, zero = self.joints, np.zeros(self.joints.count)
        first = self.solve(
            Solution(zero, zero, zero, zero, np.zeros((joints.lever.shape[1] // 3, 3)), 0, 0, zero.astype(int) + 2),
            None,
        )
        if first is None or not self.pattern.any():
            return [first] if first else [], False
        path, weight = [first], -joints.weight[2 * joints.ring + 1].sum()
        step = 0.02 * weight * self.matrix[-1, -1] / joints.young
        while path[-1].load < heaviest:
            last = path[-1]
            found = self.solve(last, last.deflection + step)
            too_far = found and found.load - last.load > 0.08 * max(last.load, 0.3 * weight)
            if len(path) > MOST_STEPS or (found is None and step < 1e-9 * abs(last.deflection - first.deflection)):
                raise SolverError(
                    f"the unilateral method lost its solution at {last.load / 1e3:.4g} kN/m. Try the explicit method."
                )
            if found is None or too_far:
                step /= 2
                continue
            path.append(found)
            if found.load <= last.load * (1 + 1e-9) and found.load > 0:
                return path, True
            step = (
                min(1.6 * step, 0.4 * (found.deflection - first.deflection) + step / 100) if len(path) > 3 else 2 * step
            )
        return path, False


@lru_cache(maxsize=1)
def joints_of(prepared: PreparedModel) -> Joints:
    return Joints.of(prepared)


@dataclass(frozen=True)
class Unilateral(FindCollapse):
    def run(self, prepared: PreparedModel, checkpoint: Checkpoint) -> Collapse:
        model, bridge, joints = prepared.model, prepared.bridge, joints_of(prepared)
        pattern = statics.surface_forces(prepared.scenario, model, self.load)
        follower = Path(joints, pattern.ravel())
        path, collapsed = follower.follow(heaviest_load(prepared))
        if not path:
            rigid_blocks(prepared)  # says why, if rigid voussoirs do not stand either
            complaint = "gives an arch that cannot carry itself. Thicken it."
            raise prepared.scenario.error(("spans", 0, "thickness"), complaint)
        moves = np.array([follower.displacement(solution) for solution in path])
        centroids = [model.block_mean(move - moves[0])[bridge.voussoirs] for move in moves]
        radial = [np.abs(dot(moved, bridge.inward)).max() for moved in centroids]
        loads, last = [solution.load for solution in path], path[-1]
        intrados = np.flatnonzero(np.diff(joints.joint, prepend=-1))  # the first pair of nodes of each joint
        extrados = np.roll(intrados, -1) - 1
        shown = np.unique(np.linspace(0, len(path) - 1, FRAMES).astype(int))
        found = Collapse(
            curve=np.column_stack([radial, loads]),
            thrust=mechanism.thrust(bridge, joints.joint, joints.points, last.normal),
            openings=np.column_stack([last.opening[intrados], last.opening[extrados]]).clip(0),
            frames=[_frame(joints, step, path[step], moves[step], pattern) for step in shown],
        )
        if not collapsed:
            return found
        motion = np.zeros((len(model.blocks), 3))
        motion[bridge.voussoirs] = last.rigid - path[-2].rigid
        described = mechanism.describe(model, bridge, motion[:, :2], motion[:, 2], mechanism.EXACT)
        return replace(found, load=max(loads), movement=moves[-1] - moves[-2], mechanism=described)


def _frame(joints: Joints, step: int, solution: Solution, moved: Array, pattern: Array) -> Frame:
    model = joints.model
    spacing = length(np.diff(joints.points, axis=0)) * (np.diff(joints.joint) == 0)
    tributary = (np.append(spacing, 0) + np.append(0, spacing)) / 2
    return plain_frame(
        model,
        step,
        moved,
        stress=elastic_stress(model, moved),
        surface_load=-pattern[model.surface, 1] * solution.load,
        contact_point=joints.points,
        contact_displacement=moved[joints.pairs.max(axis=1)],
        contact_force=joints.across * solution.normal[:, None] + joints.along * solution.shear[:, None],
        contact_stress=np.column_stack([-solution.normal, solution.shear]) / tributary[:, None],
        contact_opening=solution.opening,
        contact_slip=solution.slip,
        contact_state=np.array([0, 2, 1])[np.abs(solution.status)],
    )
