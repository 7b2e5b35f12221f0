"""The fill as the limit method takes it: a weight, a passive pressure, and a way for loads to spread."""

import math
from dataclasses import dataclass

import numpy as np

from springline.model.geometry import Array, length
from springline.model.interfaces import Interfaces
from springline.model.model import Model
from springline.scenario.schema import Limit
from springline.scenario.units import GRAVITY


@dataclass(frozen=True)
class Faces:
    """Straight faces of solid blocks. One that looks upwards runs from `left` to `right` by rising x."""

    block: Array
    left: Array
    right: Array

    @classmethod
    def under_fill(cls, buried: Interfaces, is_fill: Array) -> "Faces":
        fill_first = is_fill[buried.first]
        return cls(
            block=np.where(fill_first, buried.second, buried.first),
            left=np.where(fill_first[:, None], buried.start, buried.end),
            right=np.where(fill_first[:, None], buried.end, buried.start),
        )

    @classmethod
    def of_surface(cls, model: Model) -> "Faces":
        surface = model.surface
        return cls(model.node_block[surface[1:]], model.points[surface[:-1]], model.points[surface[1:]])

    @property
    def middle(self) -> Array:
        return (self.left + self.right) / 2

    def upward(self) -> "Faces":
        """Return the faces that a load can land on, by rising x."""
        facing = np.flatnonzero(self.right[:, 0] > self.left[:, 0])
        order = facing[np.argsort(self.left[facing, 0])]
        return Faces(self.block[order], self.left[order], self.right[order])


def weight_on(model: Model, faces: Faces, surcharge: float) -> tuple[Array, Array]:
    """Return where the fill's weight acts on each face, and that force [N/m]: W = σv b, at its trapezium's centroid."""
    at_left, at_middle, at_right = (
        surcharge + _overburden(model, at) for at in (faces.left, faces.middle, faces.right)
    )
    along = (at_left + 2 * at_right) / np.maximum(3 * (at_left + at_right), 1e-9)
    width = (faces.right - faces.left)[:, 0].clip(0)
    point = faces.left + (faces.right - faces.left) * along[:, None]
    return point, np.outer(at_middle * width, [0, -1])


def passive_on(model: Model, faces: Faces, surcharge: float, shares: Limit) -> tuple[Array, Array]:
    """Return the direction of each face's passive force, and its limit [N/m]: (m Kp σv + mc 2 c √Kp) h."""
    materials = list(model.materials.values())
    fills = [materials[index] for index in _nearest_material(model, faces.middle)]
    root = np.array([math.tan(math.radians(45 + (fill.friction or 0) / 2)) for fill in fills])  # √Kp, by Rankine
    cohesion = np.array([fill.cohesion for fill in fills])
    stress = surcharge + _overburden(model, faces.middle)
    pressure = shares.passive * root**2 * stress + shares.passive_cohesion * 2 * cohesion * root
    rise = (faces.right - faces.left)[:, 1]
    return np.outer(np.sign(rise), [1, 0]), pressure * np.abs(rise)


def spread_ends(model: Model, top: Faces, slope: float, start: float, end: float) -> tuple[float, float]:
    """Return each x [m] at which a line that slopes out from a load's end, `slope` across for 1 down, meets masonry."""
    x, y = np.stack([top.left, top.right], axis=1).reshape(-1, 2).T
    slant = slope * (np.interp(x, *model.points[model.surface].T) - y)
    return _first_crossing(x[::-1], (start - slant - x)[::-1]), _first_crossing(x, x - end - slant)


def _first_crossing(x: Array, excess: Array) -> float:
    """Return the x at which `excess` first turns positive, or the last x."""
    k = int(np.argmax(excess > 0))
    if not k:
        return float(x[0 if excess[0] > 0 else -1])
    return float(x[k - 1] + (x[k] - x[k - 1]) * excess[k - 1] / (excess[k - 1] - excess[k]))


def _fill_zones(model: Model) -> Array:
    return np.flatnonzero(np.array([block.role == "fill" for block in model.blocks])[model.zone_block])


def _nearest_material(model: Model, points: Array) -> Array:
    zones = _fill_zones(model)
    centres = model.points[model.zones[zones]].mean(axis=1)
    return model.zone_material[zones[length(centres - points[:, None]).argmin(axis=1)]]


def _overburden(model: Model, points: Array) -> Array:
    """Return the vertical stress σv [Pa] of the fill above each point."""
    zones = _fill_zones(model)
    density = np.array([material.density for material in model.materials.values()])[model.zone_material[zones]]
    start = model.points[model.zones[zones]]
    end = np.roll(start, -1, axis=1)
    run = end[..., 0] - start[..., 0]
    stress = np.zeros(len(points))
    for index, (x, y) in enumerate(points):
        # An upright line enters each zone by a lower edge and leaves by an upper one.
        crossed = (np.minimum(start, end)[..., 0] <= x) & (x < np.maximum(start, end)[..., 0])
        level = start[..., 1] + (x - start[..., 0]) / np.where(crossed, run, 1) * (end - start)[..., 1]
        stress[index] = GRAVITY * density @ (-np.sign(run) * crossed * np.maximum(level, y)).sum(axis=1)
    return stress
