"""What holds a bridge's blocks, and where it is loaded."""

from dataclasses import replace

import numpy as np

from springline.model.geometry import Array
from springline.model.interfaces import top_surface
from springline.model.model import Boundaries, Model
from springline.model.supports import absorbing, holding

_FAR = 1e7  # [m] stands for an endless line


def _upright(x: float) -> Array:
    return np.array([[x, -_FAR], [x, _FAR]])


def _level(y: float) -> Array:
    return np.array([[-_FAR, y], [_FAR, y]])


def base_nodes(model: Model, block: int) -> Array:
    """The nodes on a block's lowest level."""
    nodes = model.nodes_of(block)
    y = model.points[nodes, 1]
    return nodes[y < y.min() + 1e-9]


def with_boundaries_and_surface(model: Model) -> Model:
    """The model with the far boundaries of its ground, and the surface on which loads act."""
    roles = [block.role for block in model.blocks]
    boundaries = _ground_boundaries(model)
    if "subsoil" not in roles:
        for index, role in enumerate(roles):
            if role == "foundation":
                boundaries = holding(boundaries, base_nodes(model, index), "xy")
    carrying = ("fill",) if "fill" in roles else ("voussoir", "backing", "pier", "block")
    return replace(model, boundaries=boundaries, surface=top_surface(model, _free_blocks(model, carrying)))


def _free_blocks(model: Model, roles: tuple[str, ...]) -> list[int]:
    return [index for index, block in enumerate(model.blocks) if block.role in roles and not block.fixed]


def _ground_boundaries(model: Model) -> Boundaries:
    """Waves leave through the far sides of fill and subsoil, and through the bottom of the subsoil."""
    boundaries = model.boundaries
    ground = _free_blocks(model, ("fill", "subsoil"))
    x = model.points[np.isin(model.node_block, ground), 0]
    for index in ground:
        for side in (x.min(), x.max()):
            edges = model.edges_along(index, _upright(side))
            if len(edges):
                boundaries = absorbing(model, boundaries, edges, "x", distance=np.ptp(x) / 2)
        if model.blocks[index].role == "subsoil":
            bottom = model.blocks[index].mesh.points[:, 1].min()
            edges = model.edges_along(index, _level(bottom))
            boundaries = absorbing(model, boundaries, edges, "xy", distance=-bottom)
    return boundaries
