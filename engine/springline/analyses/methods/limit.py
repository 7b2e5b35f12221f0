"""Rigid-block limit analysis: the bridge as blocks, weights and loads for the linear programme."""

import math
from functools import cache, lru_cache

import numpy as np
from scipy import sparse

from springline.analyses.bench import Bench
from springline.analyses.methods import mechanism, statics
from springline.analyses.methods.explicit import heaviest_load
from springline.analyses.methods.programme import Programme, Solution
from springline.analyses.store import Checkpoint, Record
from springline.errors import InputError
from springline.model.geometry import Array, cross, length, sum_by, turned_left
from springline.model.interfaces import Interfaces, interfaces
from springline.railway.placing import Patch, StandingLoad, joined
from springline.scenario.units import GRAVITY

NO_WORK = 1e-9  # of the most that any part of a load does in a mechanism


def limit_load(bench: Bench, question: Record, checkpoint: Checkpoint) -> Record:
    """The collapse load. Of a `load_model`, it is the least for any parts of it, and the record says which."""
    blocks, standing = rigid_blocks(bench), StandingLoad.from_record(question["load"])
    if question["load_model"]:
        live, pattern = _worst_pattern(blocks, standing)
    else:
        live, pattern = sum(map(blocks.live_load, standing.patches), np.zeros(len(blocks.dead))), {}
    load, forces, motion = blocks.solve(live)
    if load is None:
        return {"collapse_load": None}
    ends, on_ring = np.stack([blocks.joints.start, blocks.joints.end], axis=1), blocks.ring_joint >= 0
    thrust = mechanism.thrust(
        bench.bridge, blocks.ring_joint[on_ring].repeat(2), ends[on_ring].reshape(-1, 2), forces[on_ring, :2].ravel()
    )
    return {"collapse_load": load, "motion": motion} | thrust | pattern


def explained(bench: Bench, load: StandingLoad, record: Record, filmed: bool) -> Record:
    """A record with its mechanism. A search makes thousands, so this is left until it is known which are kept."""
    if record["collapse_load"] is None:
        return record
    model, motion = bench.model, record["motion"]
    moved = mechanism.rigid_motion(model, motion[:, :2], motion[:, 2])
    moved *= 0.1 * bench.bridge.thickness / max(length(moved).max(), 1e-300)
    record = record | {"mechanism": moved.astype(np.float32)} | rigid_blocks(bench).describe(motion)
    if filmed:
        loaded = -statics.surface_forces(bench.scenario, model, load)[model.surface, 1] * record["collapse_load"]
        record["frames"] = [statics.plain_frame(model, k, k * moved, surface_load=loaded) for k in (0, 1)]
    return record


def _worst_pattern(blocks: "RigidBlocks", standing: StandingLoad) -> tuple[Array, Record]:
    """The live load of the parts that bring the bridge down soonest, and which they are.

    Keeping just the parts that do work in a mechanism can only lower that mechanism's load (the upper bound theorem).
    So that is repeated until the parts stay the same, starting from each axle, from all, and from each length.
    """
    parts, cells = list(standing.axles), []
    starts = [[k] for k in range(len(parts))] + [list(range(len(parts)))]
    for patch in standing.distributed:
        pieces = blocks.bench.deck.cells(patch.ends)
        starts.append(list(range(len(parts), len(parts) + len(pieces))))
        parts += [blocks.cell(start, end, patch.weight / patch.length) for start, end in pieces]
        cells += pieces
    columns = np.array([blocks.live_load(part) for part in parts])
    loads: dict[tuple[int, ...], float] = {}
    for kept in (tuple(k for k in start if columns[k].any()) for start in starts):
        while kept and kept not in loads:
            load, _, motion = blocks.solve(columns[list(kept)].sum(axis=0), roughly=True)
            loads[kept] = math.inf if load is None else load
            work = columns @ motion[blocks.moving].ravel()
            kept = tuple(np.flatnonzero(work > NO_WORK * work.max()).tolist()) if load is not None else ()
    least = min(loads.values(), default=math.inf)
    worst = min((kept for kept, load in loads.items() if load <= least * (1 + 1e-9)), key=len, default=())
    axles = len(standing.axles)
    pattern = {
        "axles": [k for k in worst if k < axles],
        "lengths": joined(cells[k - axles] for k in worst if k >= axles),
    }
    return columns[list(worst)].sum(axis=0), pattern


@lru_cache(maxsize=1)
def rigid_blocks(bench: Bench) -> "RigidBlocks":
    blocks = RigidBlocks(bench)
    if not blocks.programme.stands():
        raise blocks.refusal()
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
        crushing_force = np.array([law.crushing or np.inf for law in laws]) * length(
            self.joints.end - self.joints.start
        )
        numbers = {frozenset((joint.left, joint.right)): i for i, joint in enumerate(bench.bridge.joints)}
        self.ring_joint = np.array([numbers.get(frozenset(pair), -1) for pair in zip(first, second, strict=True)])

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
        self.programme = Programme(
            equilibrium=sparse.hstack(columns).tocsc(),
            dead=self.dead / self.scale,
            friction=np.tan(np.radians(angles)),
            crushing_force=crushing_force / self.scale,
            passive_limit=self.passive_limit / self.scale,
            heaviest=heaviest_load(bench) / self.scale,
        )
        self.solved: dict[tuple[bytes, bool], Solution | None] = {}
        self.live_load = cache(self._live_load)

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

    def cell(self, start: float, end: float, intensity: float) -> Patch:
        """A short piece of a distributed load, which bears as an axle would if there is track."""
        track = self.bench.scenario.track
        return Patch((start + end) / 2, round(intensity * (end - start), 9), track.bearing if track else end - start)

    def _live_load(self, patch: Patch) -> Array:
        """A patch, spread evenly over what lies between the lines that slope out from its ends."""
        scenario, model = self.bench.scenario, self.bench.model
        (left, right), surface = self.top, model.points[model.surface]
        corners = np.stack([left, right], axis=1).reshape(-1, 2)
        slant = scenario.limit.spread * (np.interp(corners[:, 0], *surface.T) - corners[:, 1])
        total = np.zeros((len(model.blocks), 3))
        for start, end, force, triangular in statics.footprints(scenario, patch):
            if end <= surface[0, 0] or start >= surface[-1, 0]:
                continue
            if self.filled and scenario.limit.spread:
                start = _first_crossing(corners[::-1, 0], (start - slant - corners[:, 0])[::-1])
                end, triangular = _first_crossing(corners[:, 0], corners[:, 0] - end - slant), False
            x, forces = statics.pieces(start, end, force, triangular)
            face = np.searchsorted(right[:, 0], x).clip(max=len(right) - 1)
            block, forces = self.top_block[face], forces * ((left[face, 0] <= x) & (x <= right[face, 0]))
            total[:, 1] -= np.bincount(block, forces, len(total))
            total[:, 2] -= np.bincount(block, forces * (x - model.centroids[block, 0]), len(total))
        return total[self.moving].ravel()

    def solve(self, live: Array, roughly: bool = False) -> tuple[float | None, Array, Array]:
        """The collapse load [N/m] if there is one, each interface's three forces, and each block's motion."""
        key = live.tobytes(), roughly  # axles that miss the arch make no difference
        if key not in self.solved:
            self.solved[key] = self.programme.collapse(live, roughly)
        found = self.solved[key]
        if found is None:
            raise self.refusal()
        fails = found.load < self.programme.heaviest * (1 - 1e-9)
        load = float(found.load * self.scale) if fails else None
        return load, found.forces * self.scale, self._motion(found.motion, live)

    def _motion(self, duals: Array, driving: Array) -> Array:
        """Each block's translation and rotation, in the sense in which the `driving` forces do work."""
        motion = np.zeros((len(self.moving), 3))
        motion[self.moving] = duals.reshape(-1, 3) * np.sign(duals @ driving)
        return motion

    def describe(self, motion: Array) -> Record:
        """With associated flow, an interface opens by μ times its slip."""
        dilation = float(self.programme.friction.max())
        model, bridge = self.bench.model, self.bench.bridge
        return mechanism.describe(model, bridge, motion[:, :2], motion[:, 2], mechanism.EXACT, dilation=dilation)

    def refusal(self) -> InputError:
        """Why the bridge does not stand under its own weight."""
        scenario, uncrushed = self.bench.scenario, self.programme.without_crushing()
        if uncrushed.stands():
            joint = "masonry" if scenario.joints.masonry and scenario.joints.masonry.crushing else "rings"
            complaint = "is too low: the bridge cannot carry itself, as its own weight crushes it. Check the unit."
            return scenario.error(("joints", joint, "crushing"), complaint)
        if (duals := uncrushed.slide()) is not None:
            return self.bench.sliding_refusal(self.describe(self._motion(duals, self.dead))["description"])
        key = ("spans", 0, "thickness") if scenario.spans else ("drawing" if scenario.drawing else "blocks",)
        return scenario.error(key, "gives an arch that cannot carry itself: no line of thrust fits. Thicken it.")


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
