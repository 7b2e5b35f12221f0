"""The blocks that strokes enclose: closed outlines, shaded areas, and the spaces between loose lines."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely

from springline.model.geometry import Array, length
from springline.readers.dxf.document import DrawingError
from springline.readers.dxf.strokes import Kind, Stroke

LINE_TOLERANCE = 1e-6  # [m] lines nearer than this are the same line
NEARLY_CLOSED = 0.25  # share of its length: a line that stops within this of closing a block was meant to close it
OPENING = 4  # an arch's opening has more than this many times the area of each block that arches over it
LEAST_RISE = 0.02  # the least rise over span at which blocks form an arch


@dataclass(frozen=True)
class Region:
    layer: str
    shape: Any  # a shapely polygon [m]
    kind: Kind

    @property
    def outline(self) -> Array:
        return shapely.get_coordinates(self.shape.exterior)[:-1]

    @property
    def place(self) -> str:
        return _place(shapely.make_valid(self.shape).representative_point())


def regions_of(strokes: list[Stroke], gap: float) -> tuple[list[Region], list[str]]:
    """Return the regions that strokes enclose, and warnings of all that was left out or decided.

    The strokes must meet exactly.
    """
    lines = [stroke for stroke in strokes if stroke.kind == "line" and len(stroke.points) > 1]
    regions = [_enclosed_by(stroke, gap) for stroke in strokes if stroke.kind != "line"]
    finder = _RegionFinder(lines, regions, gap)
    finder.find()
    return finder.regions, finder.warnings


def _enclosed_by(loop: Stroke, gap: float) -> Region:
    if len(loop.points) < 4:
        raise DrawingError(
            f"has an outline on layer {loop.layer} at {_place(shapely.Point(loop.points[0]))} that is no wider "
            f"than drawing.gap, {gap * 1e3:g} mm. Delete it, lower the gap, or check the unit."
        )
    return Region(loop.layer, shapely.Polygon(loop.points), loop.kind)


def _place(point: Any) -> str:
    return f"({round(point.x, 3):.10g}, {round(point.y, 3):.10g}) m"


def _shapes(regions: list[Region]) -> Array:
    return shapely.make_valid(np.array([region.shape for region in regions], object))


def _faces(lines: list[Any]) -> list[Any]:
    return list(shapely.get_parts(shapely.polygonize(shapely.get_parts(shapely.union_all(lines)))))


def _containing_regions(faces: list[Any], regions: list[Region]) -> dict[int, int]:
    """Map the index of each face that lies in a region to the index of that region."""
    inside = shapely.point_on_surface(np.array(faces, object))
    return dict(shapely.STRtree(_shapes(regions)).query(inside, "within").T.tolist())


def _segments(points: Array) -> Array:
    return shapely.linestrings(np.stack([points[:-1], points[1:]], axis=1))


@dataclass
class _RegionFinder:
    lines: list[Stroke]  # the loose lines
    regions: list[Region]  # those of the closed loops at first, and the blocks once `find` has run
    gap: float  # [m]
    warnings: list[str] = field(default_factory=list)
    openings: list[Any] = field(default_factory=list)  # the faces that were taken as the openings of arches

    def find(self) -> None:
        self._cut_out_islands()
        self._drop_repeats()
        self._drop_covered_shading()
        for layer in dict.fromkeys(line.layer for line in self.lines):
            self._close_within(layer)
        self._drop_covered_shading()
        self._close_against_blocks()
        self._account_for_loose_lines()
        for region in self.regions:
            if region.shape.interiors:
                hole = _place(shapely.Polygon(region.shape.interiors[0]).representative_point())
                raise DrawingError(f"has a block on layer {region.layer} with a hole at {hole}. Draw it as two blocks.")

    def _cut_out_islands(self) -> None:
        """Cut each island from the smallest shading that holds it, which may come before or after it in the file."""
        islands = [region for region in self.regions if region.kind == "island"]
        self.regions = regions = [region for region in self.regions if region.kind != "island"]
        tree = shapely.STRtree(_shapes(regions))
        for island, hole in zip(islands, _shapes(islands), strict=True):
            around = [
                k
                for k in tree.query(hole.representative_point(), "within")
                if (regions[k].kind, regions[k].layer) == ("shading", island.layer)
                and regions[k].shape.area > hole.area
            ]
            if around:
                k = min(around, key=lambda k: regions[k].shape.area)
                regions[k] = Region(island.layer, shapely.make_valid(regions[k].shape).difference(hole), "shading")
        self.regions = [
            Region(region.layer, part, region.kind)
            for region in regions
            for part in shapely.get_parts(region.shape)
            if part.geom_type == "Polygon"
        ]

    def _drop_repeats(self) -> None:
        distinct: dict[tuple[str, Kind, bytes], Region] = {}
        repeats: Counter[str] = Counter()
        for region in self.regions:
            key = region.layer, region.kind, shapely.normalize(region.shape).wkb
            repeats[region.layer] += key in distinct and region.kind == "outline"
            distinct.setdefault(key, region)
        self.regions = list(distinct.values())
        self.warnings += [
            f"{count} outlines on layer {layer} are drawn twice. Each is one block."
            for layer, count in (+repeats).items()
        ]

    def _drop_covered_shading(self) -> None:
        """Drop each hatch that lies over blocks which are drawn already, as it only colours them."""
        drawn = [region for region in self.regions if region.kind != "shading"]
        shading = [region for region in self.regions if region.kind == "shading"]
        tree, kept = shapely.STRtree(_shapes(drawn)), []
        overruled: Counter[tuple[str, str]] = Counter()
        for region, shape in zip(shading, _shapes(shading), strict=True):
            core = shape.buffer(-self.gap)
            under = tree.query(core, "intersects")
            if (
                not len(under)
                or not core.difference(shapely.union_all(tree.geometries[under])).buffer(-self.gap).is_empty
            ):
                kept.append(region)
                continue
            overruled.update((region.layer, layer) for layer in {drawn[k].layer for k in under} - {region.layer})
        self.regions = drawn + kept
        self.warnings += [
            f"left out the shading on layer {layer} that lies over blocks of layer {other}."
            for layer, other in overruled
        ]

    def _close_within(self, layer: str) -> None:
        """Add the blocks that a layer's loose lines enclose, and cut the outlines of that layer which they cross."""
        own = [region for region in self.regions if region.layer == layer]
        loose = [shapely.linestrings(line.points) for line in self.lines if line.layer == layer]
        faces = _faces(loose + [region.shape.boundary for region in own])
        holders, lines = _containing_regions(faces, own), shapely.STRtree(loose)
        parts: dict[int | None, list[Any]] = {}
        for number, face in enumerate(faces):
            parts.setdefault(holders.get(number), []).append(face)
        self.regions = [region for region in self.regions if region.layer != layer]
        cut = 0
        for number, region in enumerate(own):
            pieces = parts.get(number, [])
            is_cut = len(pieces) > 1 and len(lines.query(region.shape.buffer(-LINE_TOLERANCE), "intersects")) > 0
            self.regions += [Region(layer, piece, "line") for piece in pieces] if is_cut else [region]
            cut += is_cut and region.kind == "outline"
        if cut:
            self.warnings.append(f"loose lines on layer {layer} cross {cut} closed outlines, and are taken as joints.")
        new = [face for face in parts.get(None, []) if _is_bounded_by(face, lines)]
        neighbours = shapely.STRtree([*_shapes(self.regions), *new])
        self.regions += [Region(layer, face, "line") for face in new if not self._is_opening(face, neighbours)]

    def _close_against_blocks(self) -> None:
        """Add the blocks that loose lines enclose together with the sides of other blocks.

        A line that two blocks share is often drawn once. The layer that closes the smallest space goes first.
        """
        closed: Counter[str] = Counter()
        while spare := self._spare_segments():
            layers = dict.fromkeys(layer for layer, _ in spare)
            found = {layer: self._spaces([line for own, line in spare if own == layer]) for layer in layers}
            if not any(found.values()):
                break
            layer = min(found, key=lambda layer: min((face.area for face in found[layer]), default=np.inf))
            self.regions += [Region(layer, face, "line") for face in found[layer]]
            closed[layer] += len(found[layer])
        self.warnings += [
            f"loose lines on layer {layer} close {count} blocks with the sides of others. Check them in model.png."
            for layer, count in closed.items()
        ]

    def _spaces(self, spare: list[Any]) -> list[Any]:
        """Return the spaces that spare lines close against the blocks. Each line goes to the smallest it bounds."""
        faces = _faces(spare + [region.shape.boundary for region in self.regions])
        holders, tree = _containing_regions(faces, self.regions), shapely.STRtree(spare)
        free = sorted((face for k, face in enumerate(faces) if k not in holders), key=lambda face: face.area)
        bounding = [set(tree.query(_side_midpoints(face), "dwithin", LINE_TOLERANCE)[1].tolist()) for face in free]
        neighbours = shapely.STRtree([*_shapes(self.regions), *free])
        solid = [
            (face, own)
            for face, own in zip(free, bounding, strict=True)
            if own and not self._is_opening(face, neighbours)
        ]
        spaces, claimed = [], set[int]()
        for face, own in solid:
            if own - claimed and not self._is_under_an_opening(face):
                spaces.append(face)
                claimed |= own
        return spaces

    def _is_under_an_opening(self, face: Any) -> bool:
        """Return whether a face lies just below an arch's opening, as between the springing line and the ground."""
        return any(
            face.bounds[3] <= opening.bounds[1] + self.gap and face.intersection(opening).length > self.gap
            for opening in self.openings
        )

    def _is_opening(self, face: Any, neighbours: shapely.STRtree) -> bool:
        """Return whether a face is an arch's opening, with much smaller blocks arching over it, and note it if so.

        Such a face arises when a line is drawn for the ground or the springing level.
        """
        if any(face.representative_point().within(opening) for opening in self.openings):
            return True
        around = neighbours.geometries[neighbours.query(face, "intersects")]
        centres = shapely.get_coordinates(shapely.centroid(around[OPENING * shapely.area(around) < face.area]))
        if len(centres) < 3:
            return False
        left, bottom, right, top = face.bounds
        plumb_lines = shapely.linestrings([[(x, y), (x, bottom - 1)] for x, y in centres])
        above = centres[shapely.intersects(plumb_lines, face) & (centres[:, 1] > (bottom + top) / 2)]
        if len(above) < 3 or np.ptp(above[:, 0]) < (right - left) / 3:
            return False
        x, y = above[np.argsort(above[:, 0])].T
        if (y - np.interp(x, x[[0, -1]], y[[0, -1]])).max() < LEAST_RISE * np.ptp(x):
            return False
        self.openings.append(face)
        self.warnings.append(
            f"the space of {face.area:.3g} m² at {_place(face.representative_point())} is taken as the opening of an "
            "arch, and not as a block. If it is solid, draw it as a closed polyline."
        )
        return True

    def _spare_segments(self) -> list[tuple[str, Any]]:
        """The layer and segment of each piece of a loose line that bounds no block."""
        pieces = [(line.layer, segment) for line in self.lines for segment in _segments(line.points)]
        middles = shapely.centroid(np.array([segment for _, segment in pieces], object))
        rims = shapely.STRtree([region.shape.boundary for region in self.regions])
        used = set(rims.query(middles, "dwithin", LINE_TOLERANCE)[0].tolist())
        return [piece for number, piece in enumerate(pieces) if number not in used]

    def _account_for_loose_lines(self) -> None:
        spare = self._spare_segments()
        blocks = shapely.STRtree(_shapes(self.regions))
        for layer in dict.fromkeys(layer for layer, _ in spare):
            segments = shapely.union_all([segment for own, segment in spare if own == layer])
            lines = shapely.get_parts(shapely.line_merge(segments))
            for line in lines:
                self._refuse_if_nearly_closed(layer, line, blocks)
            longest = max(lines, key=lambda line: line.length)
            self.warnings.append(
                f"left out {len(lines)} lines or ends of lines on layer {layer}, which close no block. The longest "
                f"is {longest.length:.3g} m, at {_place(longest.interpolate(0.5, normalized=True))}."
            )

    def _refuse_if_nearly_closed(self, layer: str, line: Any, blocks: shapely.STRtree) -> None:
        """Refuse a line that stops just short of closing, as the gap would lose a block or make one block of two."""
        ends = shapely.get_point(line, [0, -1])
        holders = blocks.query(line.interpolate(0.5, normalized=True), "within")
        if not len(holders):
            missing, end, allowed = shapely.distance(*ends), ends[0], NEARLY_CLOSED * line.length
        elif self.regions[holders[0]].layer == layer:  # a joint, if it goes over half way across
            shortfalls = np.array([_shortfall(way, blocks.geometries[holders[0]]) for way in (line.reverse(), line)])
            missing, end, allowed = shortfalls.sum(), ends[shortfalls.argmax()], line.length
        else:
            return
        if LINE_TOLERANCE < missing < allowed:
            raise DrawingError(
                f"has a line on layer {layer} that is open by {missing:.3g} m at {_place(end)}. Close it, raise "
                "drawing.gap, or move it to another layer."
            )


def _is_bounded_by(face: Any, lines: shapely.STRtree) -> bool:
    middles = _side_midpoints(face)
    return len(set(lines.query(middles, "dwithin", LINE_TOLERANCE)[0].tolist())) == len(middles)


def _shortfall(line: Any, block: Any) -> float:
    """Return the distance [m] from the end of a line, straight on, to the boundary of the block that it lies in."""
    before, end = shapely.get_coordinates(line)[-2:]
    ray = shapely.linestrings([end, end + (end - before) / length(end - before) * block.length])
    return float(shapely.distance(shapely.points(end), ray.intersection(block.boundary)))


def _side_midpoints(face: Any) -> Array:
    corners = shapely.get_coordinates(face.exterior)
    return shapely.points((corners[:-1] + corners[1:])[length(np.diff(corners, axis=0)) > 4 * LINE_TOLERANCE] / 2)
