"""Where blocks touch before anything moves: the stretches that their straight faces share."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import shapely

from springline.model.geometry import Array, cross, dot, length, sides, turned_left, unit
from springline.model.model import Model

FLUSH = 1e-5  # [m] faces this close touch


@dataclass(frozen=True)
class Interfaces:
    """One row for each stretch. It runs anticlockwise round `first`, which is the earlier block."""

    first: Array
    second: Array
    start: Array
    end: Array

    @property
    def normal(self) -> Array:
        """From the first block into the second."""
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
    a, b = a[block[a] < block[b]], b[block[a] < block[b]]
    tangent, size = unit(end[a] - start[a]), length(end[a] - start[a])
    low, high = (dot(ends[b] - start[a], tangent).clip(0, size) for ends in (end, start))
    first, last = start[a] + low[:, None] * tangent, start[a] + high[:, None] * tangent
    apart = np.maximum(*(np.abs(cross(unit(end[b] - start[b]), point - start[b])) for point in (first, last)))
    return Interfaces(block[a], block[b], first, last).where((high - low > 10 * FLUSH) & (apart < FLUSH))


def top_surface(model: Model, blocks: list[int]) -> Array:
    """The rim nodes of some blocks that are on their upper side, with none of them above, by rising x."""
    rim = model.rim
    edges = np.flatnonzero(np.isin(rim.block, blocks))
    start, end = model.points[rim.start[edges]], model.points[rim.end[edges]]
    upward = start[:, 0] - end[:, 0] > 1e-6 * length(end - start)
    edges, start, end = edges[upward], start[upward], end[upward]
    middle = (start + end) / 2
    sky = np.column_stack([middle[:, 0], np.full(len(middle), model.points[:, 1].max() + 1)])
    rays = shapely.linestrings(np.stack([middle + np.array([0, FLUSH]), sky], axis=1))
    covered = shapely.STRtree([shapely.polygons(model.blocks[b].mesh.outline) for b in blocks]).query(
        rays, "intersects"
    )[0]
    edges = np.delete(edges, covered)
    edges = edges[np.argsort(model.points[rim.end[edges], 0], kind="stable")]
    return np.array(list(dict.fromkeys(np.column_stack([rim.end[edges], rim.start[edges]]).ravel().tolist())))
