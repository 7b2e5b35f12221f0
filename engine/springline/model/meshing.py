"""The mesh of one block: triangular zones, paired into cells, and the rim that other blocks touch."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pythoncdt as cdt
import shapely

from springline.model.geometry import Array, cross, dot, length, sides, signed_area, sum_by, triangle_areas, unit

EdgeLength = Callable[[Array], Array]  # wanted edge [m] at each of some points

SMALLEST_ANGLE = np.radians(24)
TRIANGLE_AREA = np.sqrt(3) / 4  # of an equilateral triangle with unit edges
LARGEST_ZONE = 1.45  # times the wanted area; a larger zone gets a node at its centre
SMOOTHING_PASSES = 3  # after each round of new nodes
SIDE_SAMPLES = 512  # the number of points along a side at which the wanted edge is read
GRADING = 1.6  # the power in `graded_rows`: a higher one leaves the middle rows too thick, a lower one the outer rows
WIDEST_PAIRING_SEARCH = 2000  # zones; beyond this a zone is left alone, so that meshing stays quick


@dataclass(frozen=True)
class BlockMesh:
    points: Array  # (nodes, 2) [m]
    cells: Array  # (cells, 4): the zones (0, 1, 2) and (0, 2, 3), anticlockwise; a lone zone repeats node 0 as node 3
    rim: Array  # the boundary nodes, anticlockwise from a corner
    corners: Array  # indices in `rim` at which a straight face begins

    @property
    def outline(self) -> Array:
        return self.points[self.rim[self.corners]]

    def mirrored(self) -> "BlockMesh":
        """The reflection in the x axis, numbered anticlockwise again."""
        lone = (self.cells[:, 3] == self.cells[:, 0])[:, None]
        cells = np.where(lone, self.cells[:, [0, 2, 1, 3]], self.cells[:, [0, 3, 2, 1]])
        rim = np.roll(self.rim[::-1], 1)  # backwards from the same first node
        corners = np.sort(-self.corners % len(self.rim))
        return BlockMesh(self.points * [1, -1], cells, rim, corners)


@cache
def _grid_topology(along: int, through: int) -> tuple[Array, Array, Array]:
    """The corners of each quadrilateral of a crossed grid, its cells and its rim. Centre nodes are numbered last."""
    node = np.arange((along + 1) * (through + 1)).reshape(along + 1, through + 1)
    a, b, c, d = (part.ravel() for part in (node[:-1, :-1], node[1:, :-1], node[1:, 1:], node[:-1, 1:]))
    centre = node.size + np.arange(along * through)
    cells = np.stack([centre, a, b, c, centre, c, d, a], axis=1).reshape(-1, 4)
    bottom, right = node[:-1, 0], node[-1, :-1]
    top, left = node[:0:-1, -1], node[0, :0:-1]  # backwards, to go on anticlockwise
    rim = np.concatenate([bottom, right, top, left])
    return np.stack([a, b, c, d]), cells, rim


def crossed_grid(grid: Array, facets: int = 1) -> BlockMesh:
    """Mesh a grid (along + 1, through + 1, 2), whose axes turn anticlockwise, with four triangles per quadrilateral.

    The two sides that run along the grid are each made of `facets` straight faces.
    """
    along, through = grid.shape[0] - 1, grid.shape[1] - 1
    quads, cells, rim = _grid_topology(along, through)
    points = grid.reshape(-1, 2)
    side = np.arange(facets + 1) * (along // facets)
    corners = np.concatenate([side, along + through + side])
    centres = points[quads].mean(axis=0)
    return BlockMesh(np.vstack([points, centres]), cells, rim, corners)


def even_rows(count: int) -> Array:
    """The borders, from 0 to 1, of rows that are all alike."""
    return np.linspace(0, 1, count + 1)


def graded_rows(count: int) -> Array:
    """The borders, from 0 to 1, of rows that are thinnest at both faces.

    A hinge bears on a strip far thinner than an even row, so even rows make it too stiff and too strong. Here a border
    lies at a power of its even distance from the nearer face.
    """
    even = even_rows(count)
    from_face = (2 * np.minimum(even, 1 - even)) ** GRADING / 2
    return np.where(even < 0.5, from_face, 1 - from_face)


def quadrilateral(outline: Array, along: Array, through: Array) -> BlockMesh:
    """Mesh a convex anticlockwise quadrilateral, cut at the shares `along` its first side and `through` its second."""
    s, t = along[:, None, None], through[None, :, None]
    a, b, c, d = outline
    return crossed_grid((1 - t) * ((1 - s) * a + s * b) + t * ((1 - s) * d + s * c))


def rigid(outline: Array) -> BlockMesh:
    """Mesh an anticlockwise outline with nodes only at its corners. The zones serve for drawing."""
    points, triangles = _triangulate(outline, np.empty((0, 2)))
    return BlockMesh(points, triangles[:, [0, 1, 2, 0]], np.arange(len(outline)), np.arange(len(outline)))


def graded(outline: Array, edge: EdgeLength) -> BlockMesh:
    """Mesh an anticlockwise simple polygon with well-shaped triangles, whose edges are near the wanted length."""
    pieces = [_divide(start, side, edge) for start, side in zip(outline, sides(outline), strict=True)]
    boundary = np.vstack(pieces)
    inside = np.empty((0, 2))
    points, triangles = _triangulate(boundary, inside)
    while len(added := _new_points(points, triangles, edge)):
        inside = np.vstack([inside, added])
        for _ in range(SMOOTHING_PASSES):
            points, triangles = _triangulate(boundary, inside)
            inside = _smoothed(points, triangles, edge)[len(boundary) :]
        points, triangles = _triangulate(boundary, inside)
    points, triangles = _triangulate(boundary, inside, refine=True)
    rim = _rim(triangles)
    corner_nodes = np.cumsum([0] + [len(piece) for piece in pieces[:-1]])
    return BlockMesh(points, _pair_up(points, triangles), rim, np.flatnonzero(np.isin(rim, corner_nodes)))


def zone_estimate(outline: Array, edge: EdgeLength) -> float:
    """Estimate how many zones `graded` would make. Samples are closest at the top, where a fill's are smallest."""
    (left, bottom), (right, top) = outline.min(axis=0), outline.max(axis=0)
    xs, ys = np.linspace(left, right, 200), top - (top - bottom) * np.linspace(0, 1, 60) ** 3
    x, y = np.meshgrid((xs[1:] + xs[:-1]) / 2, (ys[1:] + ys[:-1]) / 2)
    area = np.outer(-np.diff(ys), np.diff(xs)) * shapely.contains_xy(shapely.polygons(outline), x, y)
    return float(area.ravel() @ edge(np.column_stack([x.ravel(), y.ravel()])) ** -2.0 / TRIANGLE_AREA)


def _divide(start: Array, side: Array, edge: EdgeLength) -> Array:
    """Return the points that divide a side into edges of the wanted length, with its start but not its end."""
    # The samples are close together near the corners, where edges are short.
    share = (1 - np.cos(np.linspace(0, np.pi, SIDE_SAMPLES + 1))) / 2
    middles = start + (share[1:] + share[:-1])[:, None] / 2 * side
    edges = np.concatenate([[0], np.cumsum(np.diff(share) * length(side) / edge(middles))])
    count = max(1, int(edges[-1] + 0.6))  # rounds up from 0.4, so that edges err on the short side
    return start + np.interp(np.arange(count) * edges[-1] / count, edges, share)[:, None] * side


def _triangulate(boundary: Array, inside: Array, refine: bool = False) -> tuple[Array, Array]:
    """Return points and constrained Delaunay triangles. `refine` adds points to remove angles below SMALLEST_ANGLE."""
    mesh = cdt.Triangulation(cdt.VertexInsertionOrder.AUTO, cdt.IntersectingConstraintEdges.NOT_ALLOWED, 0.0)
    mesh.insert_vertices(np.vstack([boundary, inside]).astype(float))  # type: ignore[call-overload]
    ring = np.arange(len(boundary))
    mesh.insert_edges(np.stack([ring, np.roll(ring, -1)], axis=1).astype(np.uintc))  # type: ignore[call-overload]
    outside = mesh.collect_outer_triangles()
    if refine:
        shortest = float(length(sides(boundary)).min())
        budget = len(inside) + 4 * len(boundary)
        mesh.refine_triangles(budget, cdt.RefinementCriterion.SMALLEST_ANGLE, SMALLEST_ANGLE, outside, shortest / 2)
    mesh.finalize_triangulation(outside)
    vertices: Array = mesh.vertices_array()
    triangles: Array = mesh.triangles_array()
    return np.stack([vertices["x"], vertices["y"]], axis=1), triangles["vertices"].astype(np.int64)


def _new_points(points: Array, triangles: Array, edge: EdgeLength) -> Array:
    """Return the centres of the zones that are too large, worst first. No two of those zones share a node."""
    centres = points[triangles].mean(axis=1)
    excess = triangle_areas(points, triangles) / (TRIANGLE_AREA * edge(centres) ** 2)
    worst_first = np.argsort(-excess.round(9), kind="stable")
    too_large = np.count_nonzero(excess > LARGEST_ZONE)
    taken: set[int] = set()
    chosen = []
    for zone in worst_first[:too_large]:
        nodes = triangles[zone].tolist()
        if taken.isdisjoint(nodes):
            taken.update(nodes)
            chosen.append(zone)
    return centres[chosen]


def _smoothed(points: Array, triangles: Array, edge: EdgeLength) -> Array:
    """Move each node to the weighted centre of its zones, unless that would turn a zone over."""
    centres = points[triangles].mean(axis=1)
    weight = np.repeat(triangle_areas(points, triangles) / edge(centres) ** 2, 3)
    nodes = triangles.ravel()
    moved = sum_by(nodes, np.repeat(centres, 3, axis=0) * weight[:, None], len(points))
    moved /= sum_by(nodes, weight, len(points))[:, None]
    for k in range(3):
        node, left, right = (triangles[:, (k + j) % 3] for j in range(3))
        over = node[cross(points[left] - moved[node], points[right] - moved[node]) <= 0]
        moved[over] = points[over]
    return moved


def _directed_edges(triangles: Array) -> dict[tuple[int, int], tuple[int, int]]:
    """Map each directed edge to its zone and the node opposite."""
    edges = {}
    for zone, (a, b, c) in enumerate(triangles.tolist()):
        edges[a, b] = zone, c
        edges[b, c] = zone, a
        edges[c, a] = zone, b
    return edges


def _rim(triangles: Array) -> Array:
    edges = _directed_edges(triangles)
    following = {a: b for a, b in edges if (b, a) not in edges}
    rim = [0]
    while following[rim[-1]] != 0:
        rim.append(following[rim[-1]])
    return np.array(rim)


def _pair_up(points: Array, triangles: Array) -> Array:
    """Pair neighbouring zones into cells, leaving few alone: a lone zone cannot share its change of volume."""
    edges = _directed_edges(triangles)
    neighbours: list[list[tuple[int, list[int]]]] = [[] for _ in triangles]
    for (a, b), (zone, opposite) in edges.items():
        if (b, a) in edges:
            other, facing = edges[b, a]
            neighbours[zone].append((other, [a, facing, b, opposite]))
    partner: dict[int, int] = {}
    # Sweep along the block. A zone whose neighbours are all taken looks for a chain of swaps that frees one.
    x, y = points[triangles].mean(axis=1).round(9).T
    order = np.lexsort((y, x)).tolist()
    for start in order:
        if start not in partner:
            _find_partner(start, neighbours, partner)
    cells = []
    for zone in order:
        if zone not in partner:
            cells.append(triangles[zone, [0, 1, 2, 0]].tolist())
        elif zone < partner[zone]:
            cells.append(next(nodes for other, nodes in neighbours[zone] if other == partner[zone]))
    return np.array(cells)


def _find_partner(start: int, neighbours: list[list[tuple[int, list[int]]]], partner: dict[int, int]) -> None:
    """Find a partner for a lone zone, by a breadth-first search for a chain of pairs that ends at another."""
    came_from: dict[int, int] = {}
    seen = {start}
    queue = [start]
    for zone in queue:
        for other, _ in neighbours[zone]:
            if other in seen:
                continue
            came_from[other] = zone
            if other not in partner:
                _swap_partners(other, came_from, partner)
                return
            seen.update((other, partner[other]))
            queue.append(partner[other])
        if len(seen) > WIDEST_PAIRING_SEARCH:
            return


def _swap_partners(end: int | None, came_from: dict[int, int], partner: dict[int, int]) -> None:
    """Walk back along a chain from its lone end, and pair each zone with the one from which it was reached."""
    while end is not None:
        zone = came_from[end]
        freed = partner.get(zone)
        partner[end] = zone
        partner[zone] = end
        end = freed


@dataclass(frozen=True)
class OwnFrame:
    """Axes that belong to an outline, so that its mesh is the same however it is placed, turned or mirrored."""

    origin: Array
    axes: Array  # rows: the frame's x and y; a reflection when the outline is read clockwise
    outline: Array  # anticlockwise in the frame, rounded so that congruent outlines are equal

    @classmethod
    def of(cls, outline: Array) -> "OwnFrame":
        """Return the frame that starts on a longest side: the one from which the corners sort first."""
        side = sides(outline)
        lengths = length(side)
        count = len(outline)
        # The odd factor keeps round lengths, such as 1 m, away from where the number of digits changes.
        digits = 7 - int(np.floor(np.log10(lengths.max() * 1.234)))
        sense = np.sign(signed_area(outline))
        longest = np.flatnonzero(lengths >= lengths.max() * (1 - 1e-6))
        readings = []
        for step in (1, -1):
            for first in longest:
                first_corner = first if step > 0 else first + 1
                corners = outline[(first_corner + step * np.arange(count)) % count]
                x = unit(side[first]) * step
                y = np.array([-x[1], x[0]]) * sense * step
                axes = np.array([x, y])
                in_frame = (corners - corners[0]) @ axes.T
                readings.append(cls(corners[0], axes, in_frame.round(digits + 2) + 0.0))  # adding 0 turns −0 into 0
        return min(readings, key=lambda frame: frame.outline.round(digits - 2).tolist())

    def to_frame(self, points: Array) -> Array:
        return (points - self.origin) @ self.axes.T

    def placed(self, mesh: BlockMesh) -> BlockMesh:
        """A mesh that was made in the frame, back where the outline is."""
        points = self.origin + mesh.points @ self.axes
        if cross(self.axes[0], self.axes[1]) < 0:
            mesh = mesh.mirrored()
        return replace(mesh, points=points)


def cells_on_sides(outline: Array, edge: float) -> tuple[int, int]:
    """Return how many cells of this edge [m] a quadrilateral needs on its first side, and on its second."""
    side = length(sides(outline))
    mean_sides = (side[:2] + side[2:]) / 2
    along, through = (max(1, math.ceil(mean / edge - 1e-4)) for mean in mean_sides)  # rounding must not add a cell
    return along, through


def is_regular_quadrilateral(outline: Array) -> bool:
    """Whether a structured mesh suits: four corners between 45° and 135°, and opposite sides alike."""
    if len(outline) != 4:
        return False
    side = sides(outline)
    cosines = dot(unit(side), unit(np.roll(side, 1, 0)))
    ratios = length(side[:2]) / length(side[2:])
    square_enough = np.all(np.abs(cosines) < 0.7)  # cos 45°
    alike = np.all(np.abs(np.log(ratios)) < 0.7)  # within a factor of about 2
    return bool(square_enough and alike)
