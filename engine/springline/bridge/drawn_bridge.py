"""Recognising a bridge in listed or drawn blocks, from those whose role is "voussoir"."""

import itertools

import numpy as np
import shapely

from springline.bridge.parts import BedJoint, Bridge
from springline.errors import InputError
from springline.model.geometry import Array, dot, length, turned_left
from springline.model.interfaces import interfaces
from springline.model.model import Model
from springline.scenario.schema import Scenario

SharedFaces = dict[tuple[int, int], list[Array]]  # for two blocks in either order, the ends of what they share


def recognise_bridge(scenario: Scenario, model: Model) -> Bridge:
    """Find the bridge in a model. Each run of voussoirs that touch, from left to right, is the ring of one span."""
    shared = _shared_faces(model)
    joints: list[BedJoint] = []
    openings = []
    rings = _rings(model, shared)
    for ring, voussoirs in enumerate(rings):
        if len(voussoirs) < 3:
            complaint = "which is not in a row of three or more. Give the role to one ring only, and close its gaps."
            raise _voussoir_error(scenario, model, voussoirs[0], complaint)
        for block, next_but_one in zip(voussoirs, voussoirs[2:], strict=False):
            if (block, next_but_one) in shared:
                complaint = "which lies against a second ring. Give the role to the innermost ring only."
                raise _voussoir_error(scenario, model, block, complaint)
        left = _support(scenario, model, shared, voussoirs[0], voussoirs[1])
        right = _support(scenario, model, shared, voussoirs[-1], voussoirs[-2])
        own = _bed_joints(model, shared, [left, *voussoirs, right], ring)
        openings.append((float(own[0].intrados[0]), float(own[-1].intrados[0])))
        joints += own
    thickness = np.median([length(joint.extrados - joint.intrados) for joint in joints])
    cover = min(_cover(model, voussoirs) for voussoirs in rings)
    return Bridge(joints, openings, float(thickness), cover)


def _cover(model: Model, voussoirs: list[int]) -> float:
    """The depth [m] of fill straight over the highest point of a ring."""
    corners = np.vstack([model.blocks[block].mesh.outline for block in voussoirs])
    x, y = corners[corners[:, 1] > corners[:, 1].max() - 1e-6].mean(axis=0)  # a keystone's top may be level
    upwards = shapely.linestrings([[x, y], [x, model.points[:, 1].max() + 1]])
    fill = shapely.union_all([shapely.polygons(block.mesh.outline) for block in model.blocks if block.role == "fill"])
    return float(shapely.intersection(upwards, fill).length)


def _shared_faces(model: Model) -> SharedFaces:
    touching = interfaces(model)
    stretches = zip(touching.first.tolist(), touching.second.tolist(), touching.start, touching.end, strict=True)
    shared: SharedFaces = {}
    for a, b, start, end in stretches:
        for pair in ((a, b), (b, a)):
            shared.setdefault(pair, []).extend([start, end])
    return shared


def _rings(model: Model, shared: SharedFaces) -> list[list[int]]:
    """The voussoirs from left to right, in runs that touch."""
    voussoirs = [index for index, block in enumerate(model.blocks) if block.role == "voussoir"]
    rings: list[list[int]] = []
    for block in sorted(voussoirs, key=lambda block: model.centroids[block, 0]):
        if rings and (rings[-1][-1], block) in shared:
            rings[-1].append(block)
        else:
            rings.append([block])
    return rings


def _support(scenario: Scenario, model: Model, shared: SharedFaces, springer: int, neighbour: int) -> int:
    """Return the block that an end voussoir bears on, straight on from its neighbour."""
    others = [b for a, b in shared if a == springer and model.blocks[b].role not in ("voussoir", "fill")]
    if not others:
        complaint = "which ends a ring but touches no support. Draw one, or raise drawing.gap."
        raise _voussoir_error(scenario, model, springer, complaint)
    centre = model.centroids[springer]
    onward = centre - model.centroids[neighbour]
    return max(others, key=lambda other: float(dot(np.mean(shared[springer, other], axis=0) - centre, onward)))


def _bed_joints(model: Model, shared: SharedFaces, chain: list[int], ring: int) -> list[BedJoint]:
    """The joints of a chain of blocks that runs from a ring's left support to its right one."""
    between_voussoirs = np.diff(model.centroids[chain[1:-1]], axis=0)
    # A support's centroid says nothing of the ring's direction, so a springing takes that of the next joint.
    tangents = [between_voussoirs[0], *between_voussoirs, between_voussoirs[-1]]
    joints = []
    for pair, tangent in zip(itertools.pairwise(chain), tangents, strict=True):
        points = np.array(shared[pair])
        height = dot(points, turned_left(tangent))
        joints.append(BedJoint(*pair, points[height.argmin()], points[height.argmax()], ring))
    return joints


def _voussoir_error(scenario: Scenario, model: Model, block: int, complaint: str) -> InputError:
    table = "drawing" if scenario.drawing else "blocks"
    return scenario.error((table,), f'has the voussoir "{model.blocks[block].name}", {complaint}')
