"""The lines that each kind of DXF entity draws, with its curves as closely spaced points."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import shapely

from springline.model.geometry import WIDEST_FACET, Array, turned_left

STEPS_A_FACET = 8  # so that an arc's points miss it by a hundred-thousandth of its radius
STEPS_A_KNOT = 32  # along a spline, unless it has very many knots
MOST_SPLINE_STEPS = 8000
KINK = math.radians(1)  # a spline that turns by more at one point, and far more than beside it, has a corner there
_STRAIGHT = 1e-6  # [rad] a side that turns through less is no arc
_SPLINE_FRAME = 16  # the flag of a polyline's vertex that only steers its curve
_TEXT_BOX = 8  # the flag of a hatch's loop that only keeps it clear of some text

Kind = Literal["line", "outline", "island", "shading"]


@dataclass(frozen=True)
class Stroke:
    """A loose line, or a loop that ends where it starts: an outline, a shaded area, or an island in the shading."""

    points: Array  # (points, 3) as drawn, and (points, 2) [m] once laid in the drawing's plane
    is_corner: Array  # for each point; the others only trace a curve
    kind: Kind = "line"
    layer: str = "0"
    is_traced: bool = False  # whether its curves were drawn as dense vertices

    def moved(self, matrix: Array) -> "Stroke":
        """Return the stroke transformed by a 4 by 4 matrix for row vectors, as ezdxf has them."""
        return replace(self, points=self.points @ matrix[:3, :3] + matrix[3, :3])


def strokes_of(entity: Any) -> list[Stroke]:
    """Return an entity's strokes, in the coordinates of the block that holds it. Its kind must be in `READERS`."""
    return [stroke for stroke in READERS[entity.dxftype()](entity) if len(stroke.points) > 1]


def _straight(points: Iterable[Any], kind: Kind = "line") -> Stroke:
    rows = [(*point, 0.0)[:3] for point in points]
    return Stroke(
        np.array(rows if kind == "line" else rows + rows[:1], float), np.ones(len(rows) + (kind != "line"), bool), kind
    )


def _curved(points: Iterable[Any]) -> Stroke:
    """Return a stroke through the points of a curve, with corners at its ends and its kinks.

    A curve that turns far has a corner half way too, so that it can close.
    """
    rows = _straight(points).points
    rows = rows[np.r_[True, np.diff(rows, axis=0).any(axis=1)]]
    steps = np.diff(rows, axis=0)
    turn = np.arctan2(np.linalg.norm(np.cross(steps[:-1], steps[1:]), axis=1), (steps[:-1] * steps[1:]).sum(axis=1))
    beside = np.pad(turn, 1)
    is_corner = np.ones(len(rows), bool)
    is_corner[1:-1] = turn > np.maximum(KINK, 3 * np.maximum(beside[:-2], beside[2:]))
    if turn.sum() > 1.25 * math.pi and is_corner.sum() == 2:
        is_corner[len(rows) // 2] = True
    return Stroke(rows, is_corner)


def _shares(sweep: float) -> Array:
    """Return the fractions of its length at which to sample an arc that turns through `sweep` [rad]."""
    return np.linspace(0, 1, STEPS_A_FACET * max(math.ceil(abs(sweep) / WIDEST_FACET - 1e-6), 1) + 1)


def _bulged(rows: Sequence[Sequence[float]], closed: bool) -> Stroke:
    """Return the stroke of a polyline from rows of x, y and the bulge of the side that follows.

    A side's bulge is the tangent of a quarter of its sweep.
    """
    rows = [*rows, *rows[:1]] if closed else rows
    corners = _straight(row[:2] for row in rows)
    parts = []
    for start, end, row in zip(corners.points[:, :2], corners.points[1:, :2], rows, strict=False):
        if abs(sweep := 4 * math.atan(row[2])) < _STRAIGHT:
            parts.append(start[None])
            continue
        # The chord to each point, against the whole chord: its share of the length, and the angle between them.
        share = _shares(sweep)[:-1, None]
        reach, lean = np.sin(sweep * share / 2) / math.sin(sweep / 2), sweep * (share - 1) / 2
        parts.append(start + reach * (np.cos(lean) * (end - start) + np.sin(lean) * turned_left(end - start)))
    points = np.vstack([*parts, corners.points[-1:, :2]])
    is_corner = np.zeros(len(points), bool)
    is_corner[np.cumsum([0, *map(len, parts)])] = True
    return Stroke(np.pad(points, [(0, 0), (0, 1)]), is_corner, "outline" if closed else "line")


def _arc(centre: Any, radius: float, first: float, last: float) -> Stroke:
    """Return an arc that runs anticlockwise between two angles [°], or a circle if they are a whole turn apart."""
    sweep = math.radians((last - first) % 360 or (360 if last != first else 0))
    angles = math.radians(first) + sweep * _shares(sweep)
    return _curved(np.column_stack([centre[0] + radius * np.cos(angles), centre[1] + radius * np.sin(angles)]))


def _ellipse(curve: Any) -> Stroke:
    sweep = curve.param_span or math.tau
    # An ellipse takes twice as many steps as an arc, as its ends turn faster.
    return _curved(curve.vertices(curve.start_param + sweep * _shares(2 * sweep)))


def _spline(curve: Any) -> Stroke:
    knots = np.unique(curve.knots()[curve.degree : curve.count + 1])
    steps = int(np.clip(MOST_SPLINE_STEPS // len(knots), 2, STEPS_A_KNOT))
    places = np.interp(np.arange((len(knots) - 1) * steps + 1) / steps, np.arange(len(knots)), knots)
    return _curved(curve.points(places.tolist()))


def _in_world(entity: Any, stroke: Stroke, elevation: float) -> Stroke:
    """Return a flat entity's stroke in world axes. It is stored in axes of its own, which may mirror or tilt it."""
    ocs, points = entity.ocs(), stroke.points + np.array([0, 0, elevation])
    return replace(stroke, points=points @ np.array([ocs.ux.xyz, ocs.uy.xyz, ocs.uz.xyz]) if ocs.transform else points)


def _circular(entity: Any) -> list[Stroke]:
    dxf = entity.dxf
    angles = (dxf.start_angle, dxf.end_angle) if entity.dxftype() == "ARC" else (0, 360)
    if math.isclose(*angles, abs_tol=1e-9):  # an arc of no length, as CAD programs draw it
        return []
    return [_in_world(entity, _arc(dxf.center, abs(dxf.radius), *angles), dxf.center.z)]


def _light_polyline(entity: Any) -> list[Stroke]:
    if len(entity) < 2:
        return []
    return [_in_world(entity, _bulged(entity.get_points("xyb"), entity.closed), entity.dxf.elevation)]


def _polyline(entity: Any) -> list[Stroke]:
    if not (entity.is_2d_polyline or entity.is_3d_polyline):
        return [stroke for face in entity.virtual_entities() for stroke in _face(face)]
    shown = [vertex.dxf for vertex in entity.vertices if not vertex.dxf.flags & _SPLINE_FRAME]
    if len(shown) < 2:
        return []
    if entity.is_3d_polyline:
        return [_straight((vertex.location for vertex in shown), "outline" if entity.is_closed else "line")]
    rows = [(*vertex.location.vec2, vertex.bulge) for vertex in shown]
    return [_in_world(entity, _bulged(rows, entity.is_closed), entity.dxf.elevation[2])]


def _face(entity: Any) -> list[Stroke]:
    """Return the outline of a face, or its visible edges if it has hidden ones and so is part of a larger shape."""
    corners = [entity[k] if entity.dxf.hasattr(f"vtx{k}") else entity[2] for k in range(4)]
    hidden = [entity.is_invisible_edge(k) for k in range(4)]
    if corners[2] == corners[3]:  # a triangle, whose third edge may have either flag
        corners, hidden = corners[:3], [*hidden[:2], hidden[2] or hidden[3]]
    if not any(hidden):
        return [_straight(corners, "outline")]
    edges = zip(corners, corners[1:] + corners[:1], hidden, strict=True)
    return [_straight([start, end]) for start, end, is_hidden in edges if not is_hidden]


def _mesh(entity: Any) -> list[Stroke]:
    vertices = list(entity.vertices)
    return [_straight([vertices[index] for index in face], "outline") for face in entity.faces]


def _hatch(entity: Any) -> list[Stroke]:
    """Return the loops of a hatch, each as a shaded area or an island.

    A loop that is inside an odd number of the others is an island, unless the hatch's style ignores islands.
    """
    loops = [_loop(path) for path in entity.paths if not path.path_type_flags & _TEXT_BOX]
    loops = [loop for loop in loops if len(loop.points) > 3]
    areas = np.array([shapely.make_valid(shapely.Polygon(loop.points[:, :2])) for loop in loops], object)
    inner, outer = shapely.STRtree(areas).query(shapely.point_on_surface(areas), "within")
    sizes = shapely.area(areas)
    depths = np.bincount(inner[sizes[outer] > sizes[inner]], minlength=len(loops))
    deepest = {1: 1, 2: 0}.get(entity.dxf.get("hatch_style", 0) if entity.dxftype() == "HATCH" else 0, math.inf)
    return [
        _in_world(entity, replace(loop, kind="island" if depth % 2 else "shading"), entity.dxf.elevation[2])
        for loop, depth in zip(loops, depths, strict=True)
        if depth <= deepest
    ]


def _loop(path: Any) -> Stroke:
    """Join a hatch's edges into one loop. They may be stored in any order, and either way round."""
    if not hasattr(path, "edges"):
        return _bulged(list(path.vertices), closed=True)
    waiting = [edge for edge in map(_edge, path.edges) if len(edge.points) > 1]
    chain, waiting = waiting[:1], waiting[1:]
    while waiting:
        ends = np.array([edge.points[[0, -1]] for edge in waiting])
        nearest, is_reversed = divmod(int(np.linalg.norm(ends - chain[-1].points[-1], axis=2).argmin()), 2)
        edge = waiting.pop(nearest)
        chain.append(Stroke(edge.points[::-1], edge.is_corner[::-1]) if is_reversed else edge)
    points = np.vstack([*(edge.points for edge in chain), chain[0].points[:1]])
    return Stroke(points, np.concatenate([*(edge.is_corner for edge in chain), [True]]))


def _edge(edge: Any) -> Stroke:
    kind = type(edge).__name__
    if kind == "LineEdge":
        return _straight([edge.start, edge.end])
    if kind == "ArcEdge":
        return _arc(edge.center, edge.radius, edge.start_angle, edge.end_angle)
    return (_ellipse if kind == "EllipseEdge" else _spline)(edge.construction_tool())


READERS: dict[str, Callable[[Any], list[Stroke]]] = {
    "LINE": lambda entity: [_straight([entity.dxf.start, entity.dxf.end])],
    "ARC": _circular,
    "CIRCLE": _circular,
    "ELLIPSE": lambda entity: [_ellipse(entity.construction_tool())],
    "SPLINE": lambda entity: [_spline(entity.construction_tool())],
    "LWPOLYLINE": _light_polyline,
    "POLYLINE": _polyline,
    "SOLID": lambda entity: [_straight(entity.wcs_vertices(), "shading")],
    "TRACE": lambda entity: [_straight(entity.wcs_vertices(), "shading")],
    "3DFACE": _face,
    "MESH": _mesh,
    "HATCH": _hatch,
    "MPOLYGON": _hatch,
}
