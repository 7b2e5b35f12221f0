"""Making strokes meet exactly where they were drawn within a gap, with their curves cut into shared chords.

No point moves by more than the gap, so no area changes by more than the gap times its perimeter.
"""

import itertools
import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import shapely
from scipy.sparse import coo_array, csgraph
from scipy.spatial import KDTree

from springline.model.geometry import WIDEST_FACET, Array, cross, dot, length
from springline.readers.dxf.document import DrawingError
from springline.readers.dxf.strokes import Stroke

DENSE_SPACING = 5  # [gaps] a vertex with both neighbours this near only traces a curve
THINNING_TOLERANCE = 0.1  # [gaps] how far a traced curve may be missed when it is thinned
SHARP = math.radians(20)  # a turn of a traced curve that is always a corner
MOST_MEETINGS = 2_000_000  # the limit on meetings of two corners, a corner and a side, or two lines
AT_ONCE = 200  # lines whose crossings are found together, so that a tangle is refused early


def with_gaps_closed(strokes: list[Stroke], gap: float) -> list[Stroke]:
    """Return the strokes with their gaps closed and their curves cut into chords, so that every point is a corner.

    A stroke that is smaller than the `gap` [m] is left with one point.
    """
    strokes = [_thinned(stroke, gap) for stroke in strokes]
    drawn = np.vstack([stroke.points[stroke.is_corner] for stroke in strokes])
    corners, group = _merged(np.vstack([drawn, _crossings(strokes)]), gap)
    network = _Network(corners, gap)
    ends = np.cumsum([stroke.is_corner.sum() for stroke in strokes])
    chains = map(network.chain, strokes, np.split(group[: len(drawn)], ends[:-1]))
    return [
        replace(stroke, points=chain, is_corner=np.ones(len(chain), bool))
        for stroke, chain in zip(strokes, chains, strict=True)
    ]


def _thinned(stroke: Stroke, gap: float) -> Stroke:
    """Return the stroke with each run of vertices too dense to be corners made a curve, with corners only at kinks."""
    is_short = length(np.diff(stroke.points, axis=0)) < DENSE_SPACING * gap
    is_short &= stroke.is_corner[:-1] & stroke.is_corner[1:]
    is_dense = np.r_[False, is_short[:-1] & is_short[1:], False]
    if not is_dense.any():
        return stroke
    kept, is_corner = ~is_dense, stroke.is_corner.copy()
    for first, last in np.flatnonzero(np.diff(is_dense)).reshape(-1, 2):
        run = np.arange(first, last + 2)
        numbered = shapely.linestrings(np.column_stack([stroke.points[run], run]))  # z is carried along
        thin = shapely.simplify(numbered, THINNING_TOLERANCE * gap, preserve_topology=False)
        needed = shapely.get_coordinates(thin, include_z=True)[:, 2].astype(int)
        kept[needed] = True
        is_corner[needed[1:-1]] = _kinks(stroke.points[needed], THINNING_TOLERANCE * gap)
    return replace(stroke, points=stroke.points[kept], is_corner=is_corner[kept], is_traced=True)


def _kinks(points: Array, tolerance: float) -> Array:
    """Whether each inner point turns by more than a smooth curve would, if it were thinned to this tolerance [m]."""
    steps = np.diff(points, axis=0)
    turn, sizes = _turns(steps), length(steps)
    sag = np.maximum(sizes[:-1], sizes[1:]) * turn / 8  # of a chord that long, on an arc that turns so far
    is_kink = (turn > SHARP) | (sag > 3 * tolerance)
    if turn.sum() > math.pi:  # a loop needs a second corner
        is_kink[len(turn) // 2] = True
    return is_kink


def _turns(steps: Array) -> Array:
    """Return the angle [rad] from each step to the next."""
    return np.abs(np.arctan2(cross(steps[:-1], steps[1:]), dot(steps[:-1], steps[1:])))


def _crossings(strokes: list[Stroke]) -> Array:
    """Return the points where a loose line crosses another stroke of its layer, as a joint drawn past a ring does."""
    found, count = [np.empty((0, 2))], 0
    for layer in sorted({stroke.layer for stroke in strokes if stroke.kind == "line"}):
        own = [stroke for stroke in strokes if stroke.layer == layer]
        lines = np.array([shapely.linestrings(stroke.points) for stroke in own], object)
        tree, loose = shapely.STRtree(lines), np.flatnonzero([stroke.kind == "line" for stroke in own])
        for some in np.split(loose, range(AT_ONCE, len(loose), AT_ONCE)):
            first, second = tree.query(lines[some], "crosses")
            count += len(first)
            if count > MOST_MEETINGS / 10:
                raise DrawingError(f"has too many lines that cross on layer {layer}. Move any shading off it.")
            meetings = shapely.intersection(lines[some[first]], lines[second])
            is_clean = shapely.get_num_coordinates(meetings) <= 2  # two tracings of one curve cross all along it
            found.append(shapely.get_coordinates(meetings[is_clean]))
    return np.vstack(found)


def _merged(corners: Array, gap: float) -> tuple[Array, Array]:
    """The centre of each group of corners that are within `gap` [m] of each other, and each corner's group."""
    distinct, place = np.unique(corners, axis=0, return_inverse=True)
    tree = KDTree(distinct)
    if tree.count_neighbors(tree, gap) > 2 * MOST_MEETINGS:
        raise DrawingError(f"has most of its corners within drawing.gap, {gap * 1e3:g} mm. Check its unit.")
    pairs = tree.query_pairs(gap, output_type="ndarray")
    _, group = csgraph.connected_components(coo_array((np.ones(len(pairs)), tuple(pairs.T)), (len(distinct),) * 2))
    # A long row of near corners must not shrink to a point, so it is parted into groups of half a gap's radius.
    is_strung_out = np.isin(group, group[length(distinct - _centres(distinct, group)[group]) > gap])
    for leader in np.flatnonzero(is_strung_out):
        if is_strung_out[leader]:
            near = [other for other in tree.query_ball_point(distinct[leader], gap / 2) if is_strung_out[other]]
            group[near], is_strung_out[near] = len(distinct) + leader, False
    _, group = np.unique(group, return_inverse=True)
    return _centres(distinct, group), group[place.ravel()]


def _centres(points: Array, group: Array) -> Array:
    return np.stack([np.bincount(group, axis) / np.bincount(group) for axis in points.T], axis=1)


@dataclass(frozen=True)
class _Side:
    """The part of a stroke from one corner to the next. Places on it are distances [m] from its start."""

    points: Array  # [m]
    sag: float  # [m] the most by which a chord may miss the side
    places: Array  # [m] of each point
    turned: Array  # [rad] from the start to each point
    root_curvature_integral: Array  # [√m] from the start to each point; even steps of it give chords of even sag

    @classmethod
    def through(cls, points: Array, sag: float) -> Self:
        points = points[np.r_[True, np.diff(points, axis=0).any(axis=1)]]
        steps = np.diff(points, axis=0)
        sizes = length(steps)
        turn = _turns(steps)
        at_points = np.pad(2 * turn / (sizes[:-1] + sizes[1:]), 1, "edge") if len(turn) else np.zeros(2)
        curvature = (at_points[:-1] + at_points[1:]) / 2
        return cls(
            points,
            sag,
            places=np.r_[0, np.cumsum(sizes)],
            turned=np.r_[0, np.cumsum(curvature * sizes)],
            root_curvature_integral=np.r_[0, np.cumsum(np.sqrt(curvature) * sizes)],
        )

    def at(self, places: Array) -> Array:
        return np.stack([np.interp(places, self.places, axis) for axis in self.points.T], axis=1)

    def chord_ends(self, start: float, end: float) -> Array:
        """Return the places [m] that cut the piece from `start` to `end` into chords, with both of those."""
        count = math.ceil(np.ptp(np.interp([start, end], self.places, self.turned)) / WIDEST_FACET - 1e-3)
        first, last = np.interp([start, end], self.places, self.root_curvature_integral)
        count = max(count, math.ceil((last - first) / math.sqrt(8 * self.sag)), 1)
        even = np.linspace(first, last, count + 1)
        return np.r_[start, np.interp(even[1:-1], self.root_curvature_integral, self.places), end]


class _Network:
    """The merged corners, and the chords that have been decided between them."""

    def __init__(self, corners: Array, gap: float) -> None:
        self.corners, self.gap = corners, gap
        self.tree = shapely.STRtree(shapely.points(corners))
        # For each pair of corners, the curves between them: each as drawn, and the inner ends of its chords.
        self.decided: dict[tuple[int, int], list[tuple[Array, Array]]] = {}

    def chain(self, stroke: Stroke, own: Array) -> Array:
        """Return the ends of the chords along a stroke, whose corners were merged into the groups `own`."""
        points = []
        is_loop, taken = stroke.kind != "line", set(own.tolist())
        spans = itertools.pairwise(np.flatnonzero(stroke.is_corner).tolist())
        for (first, last), (a, b) in zip(spans, itertools.pairwise(own.tolist()), strict=True):
            if a == b:
                continue
            drawn = stroke.points[first : last + 1]
            line = shapely.linestrings(drawn)
            near = set(self.tree.query(line, "dwithin", self.gap).tolist()) - (taken if is_loop else {a, b})
            places = shapely.line_locate_point(line, self.tree.geometries[list(near)]).tolist() if near else []
            stops = [
                (0.0, a),
                *sorted(stop for stop in zip(places, near, strict=True) if 0 < stop[0] < line.length),
                (line.length, b),
            ]
            side = _Side.through(drawn, self.gap / 3 if stroke.is_traced else math.inf) if len(drawn) > 2 else None
            for start, end in itertools.pairwise(stops):
                points += [self.corners[start[1]], *self._between(side, start, end)]
        return np.array([*points, self.corners[own[-1]]])

    def _between(self, side: _Side | None, start: tuple[float, int], end: tuple[float, int]) -> Array:
        """Return the inner ends of the chords between two stops on a side, each a place [m] and a corner's index.

        Where two neighbours share a curve, the first decides the chords of both. A straight side has no inner ends.
        """
        ends = self.corners[[start[1], end[1]]]
        course, inner = ends, ends[:0]
        if side:
            course = _fitted(side, np.linspace(start[0], end[0], 5), ends)
            inner = _fitted(side, side.chord_ends(start[0], end[0]), ends)[1:-1]
        sense = 1 if start[1] < end[1] else -1
        known = self.decided.setdefault((min(start[1], end[1]), max(start[1], end[1])), [])
        for other, other_inner in known:
            if (
                len(other) == len(course) == 2
                or length(_five_points(other) - _five_points(course[::sense])).max() <= self.gap
            ):
                return other_inner[::sense]
        known.append((course[::sense], inner[::sense]))
        return inner


def _five_points(course: Array) -> Array:
    return course if len(course) > 2 else np.linspace(course[0], course[1], 5)


def _fitted(side: _Side, places: Array, ends: Array) -> Array:
    """The points at some places on a side, shifted so that the first and last are the `ends`."""
    points = side.at(places)
    share = ((places - places[0]) / (np.ptp(places) or 1))[:, None]
    return points + (1 - share) * (ends[0] - points[0]) + share * (ends[1] - points[-1])
