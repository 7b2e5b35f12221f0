"""Reading hinges and sliding from the way a ring's blocks move, whichever method found the motion."""

import numpy as np

from springline.analyses.store import Record
from springline.model.bridge import Bridge
from springline.model.geometry import Array, dot, turned_left, unit
from springline.model.model import Model

HINGE = 0.05  # of the largest: a smaller rotation is bending, not a hinge
NEAR = 0.08  # of a ring's joints: openings on the same face this close together are one spread hinge
SLIDE = 0.1  # of the largest movement across any joint


def joint_motion(model: Model, bridge: Bridge, translation: Array, rotation: Array) -> tuple[Array, Array]:
    """Across each joint, from its left block to its right: the rotation [rad], and the slip [m] along it."""
    left, right = np.array([(joint.left, joint.right) for joint in bridge.joints]).T
    inner, outer = np.array([(joint.intrados, joint.extrados) for joint in bridge.joints]).transpose(1, 0, 2)

    def at_joint(block: Array) -> Array:
        return translation[block] + rotation[block, None] * turned_left(inner - model.centroids[block])

    return rotation[right] - rotation[left], dot(at_joint(right) - at_joint(left), unit(outer - inner))


def hinges(bridge: Bridge, turns: Array) -> list[Record]:
    """The fields of each Hinge. A ring that sags at a joint (turning anticlockwise) pivots on its extrados."""
    groups: list[list[int]] = []
    rings = np.array([joint.ring for joint in bridge.joints])
    for index in np.flatnonzero(np.abs(turns) > 0.2 * HINGE * np.abs(turns).max()).tolist():
        last = groups[-1][-1] if groups else None
        reach = max(1, NEAR * np.count_nonzero(rings == rings[index]))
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
        if total >= HINGE * totals.max():
            index = group[np.abs(turns[group]).argmax()]
            side = "extrados" if turns[index] > 0 else "intrados"
            point = getattr(bridge.joints[index], side)
            share = total / totals.max()
            found.append(
                {"joint": index, "position": point[0] / bridge.span, "side": side, "point": point, "rotation": share}
            )
    return found


def describe(model: Model, bridge: Bridge, translation: Array, rotation: Array, turned: Array | None = None) -> Record:
    """The hinges, the joints that slide, and the kind of failure, from each block's motion in the mechanism.

    `turned` is each block's rotation before that. A joint that then only closes again is no hinge.
    """
    turns, slips = joint_motion(model, bridge, translation, rotation)
    if turned is not None:
        at_end = turns + joint_motion(model, bridge, translation, turned)[0]
        turns = np.where(at_end * turns > turns**2 / 2, turns, 0)
    openings = np.abs(turns) * bridge.joint_depths
    sliding = np.flatnonzero(np.abs(slips) > SLIDE * max(openings.max(), np.abs(slips).max()))
    turns = np.where(openings.max() > 0.1 * SLIDE * np.abs(slips).max(), turns, 0)
    failure = "sliding" if np.abs(slips).max() > 0.5 * openings.max() else "hinges"
    return {"hinges": hinges(bridge, turns), "sliding_joints": sliding.tolist(), "failure": failure}


def rigid_motion(model: Model, translation: Array, rotation: Array) -> Array:
    """Each node's displacement, to first order."""
    block = model.node_block
    return translation[block] + rotation[block, None] * turned_left(model.points - model.centroids[block])


def thrust(bridge: Bridge, joint: Array, points: Array, forces: Array) -> Record:
    """From normal forces at points of joints: where the resultant crosses each, and the largest mean stress [Pa]."""
    count = len(bridge.joints)
    total = np.bincount(joint, forces, count)
    moments = np.stack([np.bincount(joint, forces * axis, count) for axis in points.T], axis=1)
    crossings = moments / np.where(total > 0, total, np.nan)[:, None]
    return {"thrust": crossings, "joint_stress": float((total / bridge.joint_depths).max())}
