"""Reading hinges and sliding from the way blocks move, whichever method found the motion."""

import math
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from springline.bridge.parts import Bridge
from springline.model.geometry import Array, dot, length, turned_left, unit
from springline.model.interfaces import interfaces
from springline.model.model import Model

HINGE_SPREAD = 0.08  # of a ring's joints: openings on the same face this close together are one spread hinge
PARTED_GAP = 0.2  # of an interface's movement: with a wider gap at both of its ends, it has parted and bears nothing
ENOUGH_HINGES = 4  # with fewer, an arch is no mechanism unless something slides or crushes
CRUSHING_GOVERNS = 0.25  # of a joint: a hinge whose stress block is this deep has lost that share of its lever arm
NOTABLE_CRUSHING = 0.05  # of a joint: a stress block this deep is mentioned in the description
MOST_NAMED = 4  # places in one sentence

Pair = tuple[int, int]  # of blocks, the earlier first
Shares = dict[Pair, float]


@dataclass(frozen=True)
class Hinge:
    """A hinge in a ring."""

    joint: int  # from 0 at the left springing
    position: float  # x over the span
    side: str  # the face that it pivots on: intrados or extrados
    point: Array  # [m]
    rotation: float  # over that of the hinge that turns most


@dataclass(frozen=True)
class OtherHinge:
    """A hinge outside the ring: in a pier or an abutment, say."""

    blocks: list[str]
    point: Array  # [m]


@dataclass(frozen=True)
class Sliding:
    """A place where any two blocks slide on each other."""

    blocks: list[str]
    joint: int | None  # if it is a joint of a ring
    point: Array  # [m]
    slip: float  # over the largest movement between any two blocks


@dataclass(frozen=True)
class Crushing:
    """The stress block of a joint that turns or closes in the mechanism."""

    blocks: list[str]
    joint: int | None  # if it is a joint of a ring
    ends: Array  # (2, 2) [m] of the block, from the face that the joint pivots on
    share: float  # of the joint's depth


@dataclass(frozen=True)
class Mechanism:
    failure: str  # hinges, sliding, crushing, fill or other
    description: str  # completes "the bridge fails ..."
    hinges: list[Hinge] = field(default_factory=list)
    other_hinges: list[OtherHinge] = field(default_factory=list)
    sliding: list[Sliding] = field(default_factory=list)  # the furthest first
    crushing: list[Crushing] = field(default_factory=list)  # the deepest first
    in_ground: bool = False  # whether the fill or the subsoil gave way, and not the masonry


@dataclass(frozen=True)
class Thrust:
    line: Array  # (joints, 2) [m] where the resultant crosses each joint
    joint_stress: float  # [Pa] the largest mean compression across one


@dataclass(frozen=True)
class Noise:
    """The shares of the largest movement below which a turn or a slip is no part of the mechanism."""

    turn: float
    slip: float


EXACT = Noise(turn=1e-4, slip=1e-4)  # rigid blocks at the instant of collapse: only round-off
# Blocks that deform and have begun to fall. Bending, and turns of some hundredths of a radian, show as small movements.
FALLING = Noise(turn=0.01, slip=0.1)


def joint_turns(bridge: Bridge, rotation: Array) -> Array:
    """The rotation [rad] across each joint of the rings, from its left block to its right."""
    left, right = bridge.joint_blocks
    return rotation[right] - rotation[left]


def hinges(bridge: Bridge, turns: Array, least: float) -> list[Hinge]:
    """Return the hinges that turn by over `least` [rad]. A sagging ring (anticlockwise turn) pivots on its extrados."""
    groups: list[list[int]] = []
    rings = np.array([joint.ring for joint in bridge.joints])
    for index in np.flatnonzero(np.abs(turns) > least / 2).tolist():
        last = groups[-1][-1] if groups else None
        reach = max(1, HINGE_SPREAD * np.count_nonzero(rings == rings[index]))
        if (
            last is not None
            and rings[last] == rings[index]
            and index - last <= reach
            and turns[last] * turns[index] > 0
        ):
            groups[-1].append(index)
        else:
            groups.append([index])
    totals = np.array([abs(turns[group].sum()) for group in groups])
    found = []
    for group, total in zip(groups, totals, strict=True):
        if total > least:
            index = group[np.abs(turns[group]).argmax()]
            side = "extrados" if turns[index] > 0 else "intrados"
            point = getattr(bridge.joints[index], side)
            found.append(Hinge(index, point[0] / bridge.span, side, point, total / totals.max()))
    return found


@dataclass(frozen=True)
class InterfaceMotion:
    """The relative motion of two solid blocks that share a face."""

    blocks: tuple[int, int]
    joint: int | None  # if it is a joint of a ring
    pivot: Array  # the end that stays closed
    middle: Array
    crushed: float  # its normal force, over the one that would crush all of it
    turn: float  # [rad]
    opening: float  # [m] by which that turn opens its other end
    slip: float  # [m]
    closing: float  # [m] at the end that closes least
    bears: bool


def crushed_shares(model: Model, first: Array, second: Array, normal_forces: Array) -> Shares:
    """Return the normal force between each pair of touching blocks, over the force that would crush their joint.

    A pair may have many of the `normal_forces` [N/m].
    """
    faces, pressing, crushing = interfaces(model), defaultdict[Pair, float](float), defaultdict[Pair, float](float)
    pairs = np.sort(np.column_stack([first, second]), axis=1).tolist()
    for (a, b), force in zip(pairs, normal_forces.tolist(), strict=True):
        pressing[a, b] += force
    laws, sizes = model.laws_between(faces.first, faces.second), length(faces.end - faces.start).tolist()
    for a, b, law, size in zip(faces.first.tolist(), faces.second.tolist(), laws, sizes, strict=True):
        crushing[a, b] += size * (law.crushing or math.inf)
    return {pair: min(max(pressing[pair], 0.0) / crushing_force, 1.0) for pair, crushing_force in crushing.items()}


def interface_motions(
    model: Model, bridge: Bridge, translation: Array, rotation: Array, dilation: float, crushed: Shares
) -> list[InterfaceMotion]:
    """Return the relative motion of each pair of touching blocks, other than fill and plate, at their longest face.

    A slip opens that face `dilation` times as far.
    """
    faces = interfaces(model)
    solid = np.array([block.role not in ("fill", "plate") for block in model.blocks])
    faces = faces.where(solid[faces.first] & solid[faces.second])

    def across(points: Array) -> Array:
        first, second = (
            translation[block] + rotation[block, None] * turned_left(points - model.centroids[block])
            for block in (faces.first, faces.second)
        )
        return second - first

    sizes = length(faces.end - faces.start)
    slips = np.abs(dot(across(faces.start), unit(faces.end - faces.start)))
    gaps = np.column_stack([dot(across(end), faces.normal) - dilation * slips for end in (faces.start, faces.end)])
    numbers = ring_joints(bridge, faces.first, faces.second)
    found = {}
    for k in np.argsort(sizes, kind="stable"):
        blocks = int(faces.first[k]), int(faces.second[k])
        opening = float(np.ptp(gaps[k]))
        found[blocks] = InterfaceMotion(
            blocks=blocks,
            joint=int(numbers[k]) if numbers[k] >= 0 else None,
            pivot=faces.start[k] if gaps[k, 0] < gaps[k, 1] else faces.end[k],
            middle=(faces.start[k] + faces.end[k]) / 2,
            crushed=crushed.get(blocks, 0.0),
            turn=opening / sizes[k],
            opening=opening,
            slip=float(slips[k]),
            closing=float(-gaps[k].max() - dilation * slips[k]),
            bears=bool(gaps[k].min() <= PARTED_GAP * max(opening, slips[k])),
        )
    return [found[blocks] for blocks in sorted(found)]


def describe(
    model: Model,
    bridge: Bridge,
    translation: Array,
    rotation: Array,
    noise: Noise = FALLING,
    turned: Array | None = None,
    dilation: float = 0.0,
    crushed: Shares | None = None,
) -> Mechanism:
    """Find every hinge, all sliding and the kind of failure, from each block's motion in the mechanism.

    `turned` is each block's rotation before that motion. A joint that then only closes again is no hinge. `crushed` is
    from `crushed_shares`, just before the fall.
    """
    turns = joint_turns(bridge, rotation)
    if turned is not None:
        at_end = turns + joint_turns(bridge, turned)
        turns = np.where(at_end * turns > turns**2 / 2, turns, 0)
    every = interface_motions(model, bridge, translation, rotation, dilation, crushed or {})
    bearing = [motion for motion in every if motion.bears or motion.joint is not None]
    largest = max(max(motion.opening, motion.slip, motion.closing) for motion in bearing) or 1.0
    least_turn = noise.turn * largest / bridge.joint_depths.max()

    def roles(motion: InterfaceMotion) -> set[str]:
        return {model.blocks[block].role for block in motion.blocks}

    def lies_along_the_ring(motion: InterfaceMotion) -> bool:
        """Whether an interface runs along a ring or its backing, where any mechanism of hinges makes blocks slip."""
        return motion.joint is None and bool(roles(motion) & {"voussoir", "backing"})

    in_ring = hinges(bridge, turns, least_turn)
    rocking = [motion for motion in bearing if "voussoir" not in roles(motion) and motion.turn > least_turn]
    sliding = sorted(
        (motion for motion in bearing if motion.slip > noise.slip * largest), key=lambda motion: -motion.slip
    )
    hinged = {hinge.joint for hinge in in_ring}
    closing = [motion for motion in bearing if motion.closing > noise.slip * largest]
    active = [
        motion for motion in bearing if motion.joint in hinged or any(motion is other for other in rocking + closing)
    ]
    crushing = sorted((motion for motion in active if motion.crushed), key=lambda motion: -motion.crushed)
    widest = max(motion.opening for motion in bearing)
    too_few = len(in_ring) + len(rocking) < ENOUGH_HINGES
    shears = any(motion.slip > widest / 2 and not lies_along_the_ring(motion) for motion in sliding)
    if crushing and crushing[0].crushed >= CRUSHING_GOVERNS and not shears:
        failure = "crushing"
    elif shears or (sliding and too_few):
        failure = "sliding"
    else:
        failure = "hinges"

    def names(motion: InterfaceMotion) -> list[str]:
        return [model.blocks[block].name for block in motion.blocks]

    return Mechanism(
        failure=failure,
        description=_in_words(model, failure, len(in_ring), rocking, sliding, crushing),
        hinges=in_ring,
        other_hinges=[OtherHinge(names(motion), motion.pivot) for motion in rocking],
        sliding=[Sliding(names(motion), motion.joint, motion.middle, motion.slip / largest) for motion in sliding],
        crushing=[Crushing(names(motion), motion.joint, _stress_block(motion), motion.crushed) for motion in crushing],
    )


def _stress_block(motion: InterfaceMotion) -> Array:
    return np.array([motion.pivot, motion.pivot + 2 * motion.crushed * (motion.middle - motion.pivot)])


def _in_words(
    model: Model,
    failure: str,
    in_ring: int,
    rocking: list[InterfaceMotion],
    sliding: list[InterfaceMotion],
    crushed: list[InterfaceMotion],
) -> str:
    """Return the words that complete "the bridge fails ..."."""
    count = in_ring + len(rocking)
    hinged = {0: "with no hinge", 1: "with 1 hinge"}.get(count, f"with {count} hinges")
    if rocking:
        hinged += f" ({len(rocking)} outside the ring, {places(model, rocking)})"
    if failure == "sliding":
        return f"by sliding {places(model, sliding)}, {hinged}"
    words = hinged
    if failure == "crushing":
        governing = [motion for motion in crushed if motion.crushed >= CRUSHING_GOVERNS]
        words = f"by crushing {places(model, governing)}, {hinged}"
    if crushed and crushed[0].crushed >= NOTABLE_CRUSHING:
        words += f" (crushed over up to {crushed[0].crushed:.0%} of a joint)"
    return f"{words}, and sliding {places(model, sliding)}" if sliding else words


def places(model: Model, where: list[InterfaceMotion]) -> str:
    """Name some interfaces, as in 'at joint 0 and between "pier 1" and "pier 1 course 1"'."""
    named = []
    for motion in where:
        first, second = (model.blocks[block] for block in motion.blocks)
        if motion.joint is not None:
            named.append(f"at joint {motion.joint}")
        elif first.role == second.role == "voussoir":
            named.append("between the rings")
        elif {first.role, second.role} == {"voussoir", "backing"}:
            named.append("between the ring and its backing")
        else:
            named.append(f'between "{first.name}" and "{second.name}"')
    named = list(dict.fromkeys(named))
    if len(named) > MOST_NAMED:
        named[MOST_NAMED - 1 :] = [f"at {len(named) - MOST_NAMED + 1} more places"]
    return " and ".join(filter(None, [", ".join(named[:-1]), named[-1]]))


def rigid_motion(model: Model, translation: Array, rotation: Array) -> Array:
    """Each node's displacement, to first order."""
    block = model.node_block
    return translation[block] + rotation[block, None] * turned_left(model.points - model.centroids[block])


def ring_joints(bridge: Bridge, first: Array, second: Array) -> Array:
    """The number of the ring's joint between each two blocks, or -1."""
    numbers = {frozenset((joint.left, joint.right)): number for number, joint in enumerate(bridge.joints)}
    return np.array(
        [numbers.get(frozenset(pair), -1) for pair in zip(first.tolist(), second.tolist(), strict=True)], int
    )


def thrust(bridge: Bridge, joint: Array, points: Array, forces: Array) -> Thrust:
    """Find the line of thrust from normal forces [N/m] at points of joints. A `joint` of -1 is not in a ring."""
    count, in_ring = len(bridge.joints), joint >= 0
    joint, points, forces = joint[in_ring], points[in_ring], forces[in_ring]
    total = np.bincount(joint, forces, count)
    moments = np.stack([np.bincount(joint, forces * axis, count) for axis in points.T], axis=1)
    line = moments / np.where(total > 0, total, np.nan)[:, None]
    return Thrust(line, float((total / bridge.joint_depths).max()))
