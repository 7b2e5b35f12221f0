"""Small plane geometry on NumPy arrays. Points are rows of [x, y] in metres.

Functions that have a meaning only in the plane refuse a third component.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
WIDEST_FACET = math.radians(5)  # a chord over this angle misses 0.13 % of a ring's area


def cross(a: Array, b: Array) -> Array:
    (a_x, a_y), (b_x, b_y) = _components(a), _components(b)
    return a_x * b_y - a_y * b_x


def dot(a: Array, b: Array) -> Array:
    """Return the scalar product of vectors with any number of components."""
    products = [a_k * b_k for a_k, b_k in zip(_components(a), _components(b), strict=True)]
    return sum(products[1:], start=products[0])


def _components(a: Array) -> list[Array]:
    return [a[..., k] for k in range(a.shape[-1])]


def length(a: Array) -> Array:
    return np.sqrt(dot(a, a))


def unit(a: Array) -> Array:
    return a / length(a)[..., None]


def turned_left(a: Array) -> Array:
    x, y = _components(a)
    return np.stack([-y, x], axis=-1)


def sides(outline: Array) -> Array:
    """The vector from each corner to the next."""
    return np.concatenate([outline[1:], outline[:1]]) - outline


def signed_area(outline: Array) -> float:
    """Return the area [m²] of an outline, positive when its corners run anticlockwise."""
    return float(cross(outline - outline[0], sides(outline)).sum() / 2)


def triangle_areas(points: Array, triangles: Array) -> Array:
    first, second, third = (points[triangles[:, k]] for k in range(3))
    return cross(second - first, third - first) / 2


def distance_to_segment(point: Array, start: Array, end: Array) -> Array:
    span = end - start
    share = np.clip(dot(point - start, span) / np.maximum(dot(span, span), 1e-300), 0, 1)
    return length(point - start - share[..., None] * span)


def runs(first: Array, counts: Array) -> Array:
    """Return the ranges from first[i] up to first[i] + counts[i], joined into one array."""
    return np.repeat(first - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())


def sum_by(index: Array, values: Array, count: int) -> Array:
    """Return `count` sums, in which each row of `values` is added to the one that its `index` names."""
    if values.ndim == 1:
        return np.bincount(index, values, count).astype(float)
    return np.stack([sum_by(index, column, count) for column in values.T], axis=1)


def plan_direction(offsets: Array) -> Array:
    """Return the unit vector along which offsets in plan spread most.

    It points towards +x, or towards +y if it is nearly parallel to the y axis.
    """
    direction = np.linalg.eigh(offsets.T @ offsets)[1][:, -1]
    leading = direction[0] if abs(direction[0]) > 0.05 else direction[1]
    return np.where(np.abs(direction) < 1e-12, 0, direction * np.sign(leading))
