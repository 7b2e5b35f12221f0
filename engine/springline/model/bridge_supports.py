"""What holds a bridge's blocks, and where it is loaded."""

from dataclasses import replace

import numpy as np

from springline.model.geometry import Array
from springline.model.interfaces import top_surface
from springline.model.model import Model
from springline.model.supports import absorbing, holding

_FAR = 1e7  # [m] stands for an endless line


def _upright(x: float) -> Array:
    return np.array([[x, -_FAR], [x, _FAR]])


def base_nodes(model: Model, block: int) -> Array:
    nodes = model.nodes_of(block)
    return nodes[model.points[nodes, 1] < model.points[nodes, 1].min() + 1e-9]


def bounded(model: Model) -> Model:
    """The model with the far boundaries of its ground, and the surface on which loads act."""
    boundaries, roles = model.boundaries, [block.role for block in model.blocks]
    ground = [index for index, role in enumerate(roles) if role in ("fill", "subsoil") and not model.fixed[index]]
    x = model.points[np.isin(model.node_block, ground), 0]
    for index in ground:
        for side in (x.min(), x.max()):
            if len(edges := model.edges_along(index, _upright(side))):
                boundaries = absorbing(model, boundaries, edges, "x", np.ptp(x) / 2)
        if roles[index] == "subsoil":
            bottom = model.blocks[index].mesh.points[:, 1].min()
            boundaries = absorbing(
                model, boundaries, model.edges_along(index, _upright(bottom)[:, ::-1]), "xy", -bottom
            )
    if "subsoil" not in roles:
        for index in (index for index, role in enumerate(roles) if role == "foundation"):
            boundaries = holding(boundaries, base_nodes(model, index), "xy")
    carrying = ("fill",) if "fill" in roles else ("voussoir", "backing", "pier", "block")
    loaded = [index for index, role in enumerate(roles) if role in carrying and not model.fixed[index]]
    return replace(model, boundaries=boundaries, surface=top_surface(model, loaded))
