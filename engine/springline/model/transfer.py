"""Reading the fields of one mesh on another mesh of the same blocks."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from springline.model.frame import Frame
from springline.model.geometry import Array, sum_by
from springline.model.model import Model

BLOCKS_APART = 1e6  # [m] along a third axis, so that the nearest point is always in the same block


def on_other_mesh(values: Array, model: Model, other: Model) -> Array:
    """Return nodal values on the other model, each taken from this model's nearest node in the same block."""
    return values[_nearest(model.points, model.node_block, other.points, other.node_block)]


def frame_on_other_mesh(frame: Frame, model: Model, other: Model) -> Frame:
    """A frame with the nodes and zones of the other model. Its contacts and its total load stay as they are."""
    centres, other_centres = (one.points[one.zones].mean(axis=1) for one in (model, other))
    zones = _nearest(centres, model.zone_block, other_centres, other.zone_block)
    _, bearing = KDTree(other.points[other.surface]).query(model.points[model.surface])
    return replace(
        frame,
        displacement=on_other_mesh(frame.displacement, model, other),
        velocity=on_other_mesh(frame.velocity, model, other),
        stress=frame.stress[zones],
        plastic_strain=frame.plastic_strain[zones],
        surface_load=sum_by(bearing, frame.surface_load, len(other.surface)),
    )


def _nearest(points: Array, blocks: Array, other_points: Array, other_blocks: Array) -> Array:
    """Return the index of the point that is nearest to each of the other points, within its own block."""
    tree = KDTree(np.column_stack([points, BLOCKS_APART * blocks]))
    return tree.query(np.column_stack([other_points, BLOCKS_APART * other_blocks]))[1]
