"""Rigid-block limit analysis, as a linear programme.

The unknowns are the load, each interface's normal force at either end and its shear force, and the fill's passive
forces. Every block is in equilibrium, no normal force pulls, and shear stays within friction. The largest load is the
answer; the forces give the line of thrust, and the duals of the equilibrium equations are the mechanism.
"""

import math
from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from springline.analyses.bench import Bench
from springline.analyses.methods import mechanism, statics
from springline.analyses.methods.explicit import heaviest_load
from springline.analyses.store import Checkpoint, Record
from springline.errors import SolverError
from springline.model.geometry import Array, cross, length, sum_by, turned_left
from springline.model.interfaces import Interfaces, interfaces
from springline.scenario.units import GRAVITY

CRUSHING_TOLERANCE = 1e-5  # of normal force times depth, by which a moment may exceed its limit
MOST_CUTS = 60


def limit_load(bench: Bench, question: Record, checkpoint: Checkpoint) -> Record:
    model, bridge, blocks = bench.model, bench.bridge, _blocks(bench)
    load, forces, motion = blocks.solve(blocks.live_load(question))
    if load >= heaviest_load(bench) * (1 - 1e-9):
        return {"collapse_load": None}
    translation, rotation = motion[:, :2], motion[:, 2]
    moved = mechanism.rigid_motion(model, translation, rotation)
    moved *= 0.1 * bridge.thickness / max(length(moved).max(), 1e-300)
    index = {frozenset((joint.left, joint.right)): i for i, joint in enumerate(bridge.joints)}
    joint = np.array(
        [index.get(frozenset(pair), -1) for pair in zip(blocks.joints.first, blocks.joints.second, strict=True)]
    )
    ends, on_ring = np.stack([blocks.joints.start, blocks.joints.end], axis=1), joint >= 0
    loaded = -statics.surface_forces(bench.scenario, model, question)[model.surface, 1] * load
    return {
        "collapse_load": load,
        **mechanism.thrust(bridge, joint[on_ring].repeat(2), ends[on_ring].reshape(-1, 2), forces[on_ring, :2].ravel()),
        "mechanism": moved.astype(np.float32),
        "frames": [statics.plain_frame(model, k, k * moved, surface_load=loaded) for k in (0, 1)],
    } | mechanism.describe(model, bridge, translation, rotation)


@lru_cache(maxsize=1)
def _blocks(bench: Bench) -> "RigidBlocks":
    blocks = RigidBlocks(bench)
    blocks.solve(np.zeros(len(blocks.dead)))  # it must first stand with no load
    return blocks


class RigidBlocks:
    def __init__(self, bench: Bench) -> None:
        self.bench, model = bench, bench.model
        roles = np.array([block.role for block in model.blocks])
        self.moving = ~model.fixed & ~np.isin(roles, ("fill", "foundation", "subsoil"))
        self.row = np.where(self.moving, 3 * (np.cumsum(self.moving) - 1), -1)  # of each block's equations
        touching = interfaces(model)
        buried = (roles[touching.first] == "fill") != (roles[touching.second] == "fill")
        self.joints = touching.where(~buried & (self.moving[touching.first] | self.moving[touching.second]))
        self.mass = sum_by(model.node_block, model.node_mass, len(model.blocks))
        self.scale = GRAVITY * self.mass[self.moving].mean()  # [N/m] the programme's unit of force
        every = np.arange(len(model.blocks))
        self.dead = self._acting(every, model.centroids, np.outer(self.mass, [0, -GRAVITY])).sum(axis=1)

        first, second, normal = self.joints.first, self.joints.second, self.joints.normal
        unknowns = ((self.joints.start, normal), (self.joints.end, normal), (self.joints.start, turned_left(normal)))
        columns = [self._acting(second, point, force) - self._acting(first, point, force) for point, force in unknowns]
        laws = [list(model.joints.values())[law] for law in model.joint_between(first, second)]
        angles = [law.friction if law.residual_friction is None else law.residual_friction for law in laws]
        friction, one = sparse.diags_array(-np.tan(np.radians(angles))), sparse.eye_array(len(laws))
        self.sliding = sparse.block_array([[friction, friction, one], [friction, friction, -one]])
        self.depth = length(self.joints.end - self.joints.start)
        self.squash = np.array([law.crushing or np.inf for law in laws]) * self.depth / self.scale

        self.filled = bool((roles == "fill").any())
        self.passive_limit = np.empty(0)
        if self.filled:
            self._bury(touching.where(buried), roles)
            columns.append(self.passive)
        else:
            surface = model.surface
            self.top, self.top_block = (
                (model.points[surface[:-1]], model.points[surface[1:]]),
                model.node_block[surface[1:]],
            )
        self.equilibrium = sparse.hstack(columns)

    def _acting(self, block: Array, point: Array, force: Array) -> sparse.csc_array:
        """A column for each force: what it adds to its block's two forces and moment. A support takes it with none."""
        entries = np.column_stack([force, cross(point - self.bench.model.centroids[block], force)])
        kept = np.flatnonzero(self.moving[block])
        at = (self.row[block[kept], None] + np.arange(3)).ravel(), kept.repeat(3)
        return sparse.csc_array((entries[kept].ravel(), at), (3 * self.moving.sum(), len(block)))

    def _bury(self, faces: Interfaces, roles: Array) -> None:
        """Put the fill's weight on the faces under it, and find the passive force that each can call on."""
        model, settings = self.bench.model, self.bench.scenario.limit
        flipped = (roles[faces.first] == "fill")[:, None]
        block = np.where(flipped[:, 0], faces.second, faces.first)
        left, right = np.where(flipped, faces.start, faces.end), np.where(flipped, faces.end, faces.start)
        middle, (width, rise) = (left + right) / 2, (right - left).T
        stress, material = _overburden(self.bench, middle)
        at_ends = np.stack([_overburden(self.bench, end)[0] for end in (left, right)], axis=1)
        centre = (
            left
            + (right - left)
            * ((at_ends[:, 0] + 2 * at_ends[:, 1]) / np.maximum(3 * at_ends.sum(axis=1), 1e-9))[:, None]
        )
        self.dead += self._acting(block, centre, np.outer(stress * width.clip(0), [0, -1])).sum(axis=1)
        fills = [list(model.materials.values())[m] for m in material]
        root = np.array([math.tan(math.radians(45 + (fill.friction or 0) / 2)) for fill in fills])  # √Kp
        cohesion = np.array([fill.cohesion for fill in fills])
        pressure = settings.passive * root**2 * stress + settings.passive_cohesion * 2 * cohesion * root
        self.passive, self.passive_limit = (
            self._acting(block, middle, np.outer(np.sign(rise), [1, 0])),
            pressure * np.abs(rise),
        )
        order = np.flatnonzero(width > 0)[np.argsort(left[width > 0, 0])]
        self.top, self.top_block = (left[order], right[order]), block[order]

    def live_load(self, question: Record) -> Array:
        """The question's convoy, spread evenly over what lies between the lines that slope out from its ends."""
        scenario, model = self.bench.scenario, self.bench.model
        (left, right), surface = self.top, model.points[model.surface]
        corners = np.stack([left, right], axis=1).reshape(-1, 2)
        slant = scenario.limit.spread * (np.interp(corners[:, 0], *surface.T) - corners[:, 1])
        total = np.zeros(len(self.dead))
        for start, end, force, triangular in statics.footprints(scenario, question, (surface[0, 0], surface[-1, 0])):
            if self.filled and scenario.limit.spread:
                start = _first_crossing(corners[::-1, 0], (start - slant - corners[:, 0])[::-1])
                end, triangular = _first_crossing(corners[:, 0], corners[:, 0] - end - slant), False
            x, forces = statics.pieces(start, end, force, triangular)
            face = np.searchsorted(right[:, 0], x).clip(max=len(right) - 1)
            on = (left[face, 0] <= x) & (x <= right[face, 0])
            total += self._acting(self.top_block[face[on]], np.outer(x[on], [1, 0]), np.outer(forces[on], [0, -1])).sum(
                axis=1
            )
        return total

    def solve(self, live: Array) -> tuple[float, Array, Array]:
        """The collapse load [N/m], each interface's three forces, and each block's translation and rotation."""
        count, passive = len(self.depth), len(self.passive_limit)
        equations = sparse.hstack([self.equilibrium, live[:, None]])
        bounds = (
            [(0, None)] * 2 * count + [(None, None)] * count + [(0, limit / self.scale) for limit in self.passive_limit]
        )
        bounds.append((0, heaviest_load(self.bench) / self.scale))
        limits, most = [self.sliding], [np.zeros(2 * count)]
        objective = np.append(np.zeros(3 * count + passive), -1.0)
        for _ in range(MOST_CUTS):
            rows = sparse.hstack([sparse.vstack(limits), sparse.csr_array((sum(map(len, most)), passive + 1))])
            found = linprog(
                objective, rows, np.concatenate(most), equations, -self.dead / self.scale, bounds, method="highs-ds"
            )
            if found.status == 2:
                key = (
                    ("spans", 0, "thickness")
                    if self.bench.scenario.spans
                    else ("drawing" if self.bench.scenario.drawing else "blocks",)
                )
                raise self.bench.scenario.error(
                    key, "gives an arch that cannot carry itself: no line of thrust fits. Thicken it."
                )
            if found.status:
                raise SolverError(f"the limit analysis failed: {found.message}")
            forces = found.x[: 3 * count].reshape(3, count).T
            # With crushing, |n1 − n2| ≤ N (1 − N / squash). Where that is broken, its tangent is added.
            normal, moment = forces[:, 0] + forces[:, 1], forces[:, 0] - forces[:, 1]
            over = np.flatnonzero(
                np.abs(moment) - normal * (1 - normal / self.squash) > CRUSHING_TOLERANCE * (normal + 1e-2)
            )
            if not len(over):
                motion = np.zeros((len(self.moving), 3))
                motion[self.moving] = found.eqlin.marginals.reshape(-1, 3) * np.sign(found.eqlin.marginals @ live)
                return float(found.x[-1] * self.scale), forces * self.scale, motion
            touch = np.minimum(normal[over], self.squash[over])
            slope, sense, pick = (
                1 - 2 * touch / self.squash[over],
                np.sign(moment[over])[:, None],
                sparse.eye_array(count).tocsr()[over],
            )
            limits.append(sparse.hstack([pick * (sense - slope[:, None]), pick * (-sense - slope[:, None]), 0 * pick]))
            most.append(touch**2 / self.squash[over])
        raise SolverError("the limit analysis did not converge on the crushing limit.")


def _first_crossing(x: Array, excess: Array) -> float:
    """The x at which `excess` first turns positive, or the last x."""
    k = int(np.argmax(excess > 0))
    if not k:
        return float(x[0 if excess[0] > 0 else -1])
    return float(x[k - 1] + (x[k] - x[k - 1]) * excess[k - 1] / (excess[k - 1] - excess[k]))


def _overburden(bench: Bench, points: Array) -> tuple[Array, Array]:
    """The vertical stress [Pa] of the fill above each point, and the fill's material nearest to it."""
    model = bench.model
    zones = np.flatnonzero(np.array([block.role == "fill" for block in model.blocks])[model.zone_block])
    corners = model.points[model.zones[zones]]
    density = np.array([material.density for material in model.materials.values()])[model.zone_material[zones]]
    stress = np.zeros(len(points))
    start, end = corners, np.roll(corners, -1, axis=1)
    run = end[..., 0] - start[..., 0]
    for index, (x, y) in enumerate(
        points
    ):  # an upright line enters each zone by a lower edge and leaves by an upper one
        crossed = (np.minimum(start, end)[..., 0] <= x) & (x < np.maximum(start, end)[..., 0])
        level = start[..., 1] + (x - start[..., 0]) / np.where(crossed, run, 1) * (end - start)[..., 1]
        stress[index] = GRAVITY * density @ (-np.sign(run) * crossed * np.maximum(level, y)).sum(axis=1)
    nearest = length(corners.mean(axis=1) - points[:, None]).argmin(axis=1)
    return stress, model.zone_material[zones[nearest]]
