"""Signs that a bridge's mesh is too coarse, or its fill too short, for accurate answers."""

import numpy as np

from springline.bridge.build import Structure
from springline.model.condensation import MOST_RIM_NODES
from springline.model.geometry import Array, distance_to_segment, length
from springline.model.interfaces import FLUSH
from springline.model.model import Model
from springline.scenario.schema import PRESETS

THICKEST_END_ROW = 0.06  # of a joint's depth. Eight graded rows have less; six put a heavy peak a tenth low.
COARSE_FILL = 2.0  # times the standard mesh's edge at the surface
AT_THE_BANK = 0.05  # of a mechanism's largest movement


def end_row_share(structure: Structure) -> float:
    """Return the median thickness of the cells at the ends of the ring's joints, as a share of the joint's depth."""
    model, bridge = structure.model, structure.bridge
    assert bridge
    shares = []
    for joint in (joint for ring in bridge.rings for joint in ring[:-1]):
        mesh = model.blocks[joint.right].mesh
        rim = mesh.points[mesh.rim]
        on_joint = rim[distance_to_segment(rim, joint.intrados, joint.extrados) < 10 * FLUSH]
        from_end = length(on_joint - joint.extrados) / length(joint.intrados - joint.extrados)
        shares.append(from_end[from_end > 1e-4].min(initial=1.0))
    return float(np.median(shares))


def has_few_rows(structure: Structure) -> bool:
    """Whether the ring's cells are too thick for the strip on which a hinge bears."""
    return end_row_share(structure) > THICKEST_END_ROW


def has_coarse_fill(structure: Structure) -> bool:
    """Whether the fill's zones at the surface over the bridge are much larger than the standard mesh's."""
    model, bridge = structure.model, structure.bridge
    assert bridge
    if not any(block.role == "fill" for block in model.blocks):
        return False
    xs = model.points[model.surface, 0]
    edges = np.diff(xs)[(xs[1:] > 0) & (xs[:-1] < bridge.span)]
    return bool(len(edges) and np.median(edges) > COARSE_FILL * PRESETS["standard"].fill_near)


def is_coarse(structure: Structure) -> bool:
    return has_few_rows(structure) or has_coarse_fill(structure)


def too_large_to_condense(structure: Structure) -> list[str]:
    """The names of the elastic voussoirs that have too many nodes on their rims."""
    model = structure.model
    voussoirs = (block for block in model.blocks if block.role == "voussoir" and not block.fixed)
    elastic = (block for block in voussoirs if model.materials[block.material].friction is None)
    return [block.name for block in elastic if len(block.mesh.rim) > MOST_RIM_NODES]


def reaches_the_bank(model: Model, movement: Array) -> bool:
    """Whether a mechanism moves the fill at the model's far sides, which then hold it as a wall would."""
    is_fill = np.array([block.role == "fill" for block in model.blocks])[model.node_block]
    at_bank = is_fill & model.boundaries.held_at_rest[:, 0]
    moved = length(movement)
    return bool(moved[at_bank].max(initial=0) > AT_THE_BANK * moved.max())
