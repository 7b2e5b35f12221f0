"""Blocks whose shape makes the whole model slow."""

import numpy as np

from springline.model.elasticity import stiffest_mode
from springline.model.geometry import Array, sum_by
from springline.model.model import Model

SLIVER = 8  # a block is a sliver if its shape shortens the time step this many times
MOST_WARNINGS = 10


def sliver_warnings(model: Model, count: int) -> list[str]:
    """Return warnings about the slivers among the last `count` blocks.

    A block that is only stiffer, or whose role has smaller zones, is not a sliver.
    """
    free = ~model.fixed
    listed = (np.arange(len(model.blocks)) >= len(model.blocks) - count) & free
    if not listed.any():
        return []
    stiffness = sum_by(model.zones.ravel(), np.repeat(stiffest_mode(model), 3), len(model.points))
    node_step = 2 * np.sqrt(model.node_mass / stiffness)
    firsts = model.first_node[:-1]
    shortest = np.minimum.reduceat(node_step, firsts)  # [s] for each block
    typical = np.exp(
        np.add.reduceat(model.node_mass * np.log(node_step), firsts) / np.add.reduceat(model.node_mass, firsts)
    )
    wave_speed = np.sqrt([material.young / material.density for material in model.materials.values()])[
        model.block_material
    ]

    roles = np.array([block.role for block in model.blocks])
    peers = [free & (roles == role) for role in set(roles[free])]
    usual_step = min(_upper_median(typical[own]) for own in peers)
    is_misshapen = np.zeros(len(roles), bool)
    for own in peers:
        is_misshapen |= own & (SLIVER * shortest * wave_speed < _upper_median((typical * wave_speed)[own]))
    slivers = np.flatnonzero(listed & is_misshapen & (SLIVER * shortest < usual_step))
    return [
        f'block "{model.blocks[block].name}" is a sliver or has a very short side: it cuts the time step to '
        f"{shortest[block] * 1e6:.2g} µs, {usual_step / shortest[block]:.0f} times less than the rest needs. "
        "Merge it with a neighbour, or drop the short side."
        for block in sorted(slivers, key=lambda block: shortest[block])[:MOST_WARNINGS]
    ]


def _upper_median(values: Array) -> float:
    return float(np.quantile(values, 0.5, method="higher"))
