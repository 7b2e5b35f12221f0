"""Where blocks touch before anything moves: the stretches that their straight faces share."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import shapely

from springline.model.geometry import Array, cross, dot, length, sides, turned_left, unit
from springline.model.model import Model

FLUSH = 1e-5  # [m] faces this close touch
SHORTEST_STRETCH = 10 * FLUSH  # [m] blocks that share less meet only at a corner


@dataclass(frozen=True)
class Interfaces:
    """The stretches that blocks share, one to a row. Each runs anticlockwise round `first`, the earlier block."""

    first: Array
    second: Array
    start: Array
    end: Array

    @property
    def normal(self) -> Array:
        """The unit normal of each stretch, from the first block into the second."""
        return -turned_left(unit(self.end - self.start))

    def where(self, keep: Array) -> "Interfaces":
        return Interfaces(self.first[keep], self.second[keep], self.start[keep], self.end[keep])


def faces(model: Model) -> tuple[Array, Array, Array]:
    """The block, start and end of every straight face."""
    outlines = [block.mesh.outline for block in model.blocks]
    start = np.vstack(outlines)
    block = np.repeat(np.arange(len(outlines)), [len(outline) for outline in outlines])
    return block, start, start + np.vstack([sides(outline) for outline in outlines])


@lru_cache(maxsize=1)
def interfaces(model: Model) -> Interfaces:
    block, start, end = faces(model)
    lines = shapely.linestrings(np.stack([start, end], axis=1))
    a, b = shapely.STRtree(lines).query(lines, predicate="dwithin", distance=FLUSH)
    in_order = block[a] < block[b]
    a, b = a[in_order], b[in_order]

    # The part of face a that face b covers. Faces that touch run in opposite directions.
    tangent = unit(end[a] - start[a])
    size = length(end[a] - start[a])
    low = dot(end[b] - start[a], tangent).clip(0, size)
    high = dot(start[b] - start[a], tangent).clip(0, size)
    first = start[a] + low[:, None] * tangent
    last = start[a] + high[:, None] * tangent

    along_b = unit(end[b] - start[b])
    apart = np.maximum(np.abs(cross(along_b, first - start[b])), np.abs(cross(along_b, last - start[b])))
    return Interfaces(block[a], block[b], first, last).where((high - low > SHORTEST_STRETCH) & (apart < FLUSH))


def top_surface(model: Model, blocks: list[int]) -> Array:
    """Return the rim nodes on the upper side of some blocks, with none of those blocks above them, by rising x."""
    rim = model.rim
    edges = np.flatnonzero(np.isin(rim.block, blocks))
    start, end = model.points[rim.start[edges]], model.points[rim.end[edges]]
    upward = start[:, 0] - end[:, 0] > 1e-6 * length(end - start)
    edges, start, end = edges[upward], start[upward], end[upward]
    middle = (start + end) / 2
    sky = np.column_stack([middle[:, 0], np.full(len(middle), model.points[:, 1].max() + 1)])
    rays = shapely.linestrings(np.stack([middle + np.array([0, FLUSH]), sky], axis=1))
    outlines = [shapely.polygons(model.blocks[block].mesh.outline) for block in blocks]
    covered, _ = shapely.STRtree(outlines).query(rays, "intersects")
    edges = np.delete(edges, covered)
    edges = edges[np.argsort(model.points[rim.end[edges], 0], kind="stable")]
    nodes = np.column_stack([rim.end[edges], rim.start[edges]]).ravel()  # an upper edge runs from right to left
    return np.array(list(dict.fromkeys(nodes.tolist())))
