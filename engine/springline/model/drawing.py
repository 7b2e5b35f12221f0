"""Blocks from the closed polylines of a DXF drawing."""

import io
import logging
import math
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import shapely
from scipy.sparse import coo_array, csgraph
from scipy.spatial import KDTree

from springline.model.arch import WIDEST_FACET
from springline.model.geometry import Array, cross, dot, length, turned_left
from springline.scenario import units
from springline.scenario.schema import MOST_BLOCKS, MOST_CORNERS, Block, DrawingLayer, Scenario
from springline.scenario.text import as_ascii_lines

_UNITS = {1: "in", 2: "ft", 4: "mm", 5: "cm", 6: "m", 7: "km"}  # by $INSUNITS
_UNCLOSED = ("LINE", "ARC", "SPLINE", "ELLIPSE")
_DEEPEST_REFERENCE = 8  # block references within block references; one may refer to itself
_STRAIGHT = 1e-6  # [rad] a side that turns through less is no arc


def drawn_blocks(scenario: Scenario) -> tuple[list[Block], list[str]]:
    """The blocks, named by layer and counted from the left, and warnings about what was left out."""
    drawing = scenario.drawing
    assert drawing
    document = _document(scenario, scenario.source.files[drawing.file])
    unit = drawing.unit or _UNITS.get(document.header.get("$INSUNITS", 0))
    if unit is None:
        raise scenario.error(
            ("drawing", "unit"), f'is missing, and {drawing.file} does not give its unit. Add unit = "mm", say.'
        )
    layers = {name: DrawingLayer(material=name) for name in scenario.materials} | drawing.layers
    found, warnings = _polylines(scenario, document, layers, unit)
    if not found:
        complaint = f"has no closed polyline on the layers {', '.join(layers)}. {' '.join(warnings)}"
        raise scenario.error(("drawing", "file"), complaint)
    outlines = _mended([corners for _, corners in found], drawing.gap)
    centres = [outline.mean(axis=0).round(6).tolist() for outline in outlines]
    numbers: Counter[str] = Counter()
    blocks = []
    for index in sorted(range(len(found)), key=lambda index: centres[index]):
        layer, _ = found[index]
        numbers[layer] += 1
        outline = [tuple(point) for point in outlines[index].tolist()]
        blocks.append(Block.model_construct(name=f"{layer} {numbers[layer]}", outline=outline, **dict(layers[layer])))
    return blocks, warnings


def _polylines(
    scenario: Scenario, document: Any, layers: dict[str, DrawingLayer], unit: str
) -> tuple[list[tuple[str, Array]], list[str]]:
    """The layer and corners (x [m], y [m], bulge) of each outline on `layers`, and warnings about the rest."""
    drawing = scenario.drawing
    assert drawing
    found: list[tuple[str, Array]] = []
    skipped: Counter[str] = Counter()
    for layer, entity in _entities(document.modelspace()):
        corners = _corners(entity)
        if corners is None:
            kind = entity.dxftype()
            could_be_a_side = kind in _UNCLOSED and layer in layers
            skipped[f"{kind.lower()}s on layer {layer}, which are not closed polylines"] += int(could_be_a_side)
            continue
        if layer not in layers:
            skipped[f"polylines on layer {layer}, which is neither a material nor in drawing.layers"] += 1
            continue
        corners[:, :2] *= units.LENGTH.factor(unit)
        gap = length(corners[-1, :2] - corners[0, :2])
        if gap > drawing.gap:
            x, y = corners[0, :2]
            complaint = f"has a polyline on layer {layer} that is open by {gap:.3g} m at ({x:g}, {y:g}) m. Close it."
            raise scenario.error(("drawing", "file"), complaint)
        found.append((layer, corners[:-1]))
        if len(found) > MOST_BLOCKS or len(corners) > MOST_CORNERS:
            complaint = f"is past the limit of {MOST_BLOCKS:,} blocks or {MOST_CORNERS:,} corners each."
            raise scenario.error(("drawing", "file"), complaint)
    return found, [f"{drawing.file}: left out {count} {what}." for what, count in skipped.items() if count]


def _document(scenario: Scenario, data: bytes) -> Any:
    from ezdxf import recover
    from ezdxf.document import Drawing
    from ezdxf.lldxf.tagger import binary_tags_loader

    logging.getLogger("ezdxf").setLevel(logging.CRITICAL)
    try:
        if data.startswith(b"AutoCAD Binary DXF"):
            return Drawing.load(binary_tags_loader(data))
        data = as_ascii_lines(data)
        if b"SECTION" not in data:
            raise ValueError("it has no sections")
        return recover.read(io.BytesIO(data))[0]
    except Exception as error:  # ezdxf raises many kinds on a broken file
        raise scenario.error(
            ("drawing", "file"), f"cannot be read as DXF ({str(error)[:80]}). Save it as DXF, not DWG."
        ) from None


def _entities(entities: Iterable[Any], outer: str = "0", depth: int = 0) -> Iterator[tuple[str, Any]]:
    """With the contents of block references, where layer 0 stands for the reference's own."""
    for entity in entities:
        layer = entity.dxf.get("layer", "0").strip().lower()
        layer = outer if layer == "0" else layer
        if entity.dxftype() != "INSERT":
            yield layer, entity
        elif depth < _DEEPEST_REFERENCE:
            for insert in entity.multi_insert():
                yield from _entities(insert.virtual_entities(), layer, depth + 1)


def _corners(entity: Any) -> Array | None:
    """Rows of x, y and the bulge of the side that follows, ending where the outline ends. None if it is no outline."""
    kind = entity.dxftype()
    if kind == "LWPOLYLINE":
        rows = list(entity.get_points("xyb"))
        closed = entity.closed
    elif kind == "POLYLINE" and (entity.is_2d_polyline or entity.is_3d_polyline):
        rows = [(*vertex.dxf.location.vec2, vertex.dxf.bulge) for vertex in entity.vertices]
        closed = entity.is_closed
    elif kind == "CIRCLE":  # two semicircles, each with a bulge of 1
        centre, radius = entity.dxf.center, entity.dxf.radius
        rows = [(centre.x + radius, centre.y, 1), (centre.x - radius, centre.y, 1)]
        closed = True
    else:
        return None
    if len(rows) < 2:
        return None
    if closed:
        rows.append(rows[0])
    corners = np.array(rows, float)
    return corners * [-1, 1, -1] if entity.dxf.extrusion[2] < 0 else corners  # mirrored in CAD: its x axis is reversed


def _mended(outlines: list[Array], gap: float) -> list[Array]:
    """Outlines that meet exactly where they were drawn within `gap`, with arcs cut into shared chords."""
    merged, group = _merged_corners(np.vstack(outlines)[:, :2], gap)
    tree = shapely.STRtree(shapely.points(merged))
    sweeps: dict[tuple[float, ...], float] = {}
    mended = []
    first = 0
    for outline in outlines:
        own = group[first : first + len(outline)]
        first += len(outline)
        points = []
        for a, b, bulge in zip(own, np.roll(own, -1), outline[:, 2], strict=True):
            if a == b:
                continue
            for start, end, sweep in _pieces(merged[a], merged[b], 4 * math.atan(bulge), tree, merged, gap):
                points += _chords(start, end, _shared_sweep(sweeps, start, end, sweep, gap))
        mended.append(np.array(points).reshape(-1, 2))
    return mended


def _merged_corners(corners: Array, gap: float) -> tuple[Array, Array]:
    """The centre of each group of corners that are within `gap` [m] of each other, and each corner's group."""
    pairs = KDTree(corners).query_pairs(gap, output_type="ndarray")
    links = coo_array((np.ones(len(pairs)), tuple(pairs.T)), (len(corners), len(corners)))
    _, group = csgraph.connected_components(links)
    centres = np.stack([np.bincount(group, axis) / np.bincount(group) for axis in corners.T], axis=1)
    return centres, group


def _shared_sweep(sweeps: dict[tuple[float, ...], float], start: Array, end: Array, sweep: float, gap: float) -> float:
    """Of two neighbours on one arc, the first decides its sweep [rad], so that both get the same chords."""
    if tuple(start) < tuple(end):
        key, sense = (*start, *end), 1
    else:
        key, sense = (*end, *start), -1
    decided = sense * sweeps.setdefault(key, sense * sweep)
    apart = abs(decided - sweep) * length(end - start) / 8  # a flat arc rises by sweep × chord / 8
    return decided if apart <= gap else sweep


def _pieces(
    start: Array, end: Array, sweep: float, tree: shapely.STRtree, corners: Array, gap: float
) -> Iterator[tuple[Array, Array, float]]:
    """A side, cut at every other corner that is on it. `sweep` is the angle [rad] through which it turns."""
    chord = end - start
    size = float(length(chord))
    rise = abs(math.tan(sweep / 4)) * size / 2
    near = corners[tree.query(shapely.linestrings([start, end]), "dwithin", gap + rise)]
    if abs(sweep) < _STRAIGHT:
        share = dot(near - start, chord) / size**2
        off = cross(chord, near - start) / size
    else:
        centre = (start + end) / 2 + turned_left(chord) / (2 * math.tan(sweep / 2))
        to_start, to_near = start - centre, near - centre
        turned = np.arctan2(cross(to_start, to_near), dot(to_start, to_near)) * np.sign(sweep)
        share = turned % (2 * math.pi) / abs(sweep)
        off = length(to_near) - length(to_start)
    between_ends = (share < 1) & (share > 0) & (length(near - start) > 0) & (length(near - end) > 0)
    on = np.flatnonzero((np.abs(off) <= gap) & between_ends)
    on = on[np.argsort(share[on])]
    stops = [start, *near[on], end]
    return zip(stops, stops[1:], np.diff([0, *share[on], 1]) * sweep, strict=False)


def _chords(start: Array, end: Array, sweep: float) -> list[Array]:
    """Points of an arc, from its start and short of its end."""
    points = [start]
    count = math.ceil(abs(sweep) / WIDEST_FACET)
    for k in range(1, count):
        # The chord to the point, against the whole chord: its share of the length, and the angle between them.
        reach = math.sin(sweep * k / count / 2) / math.sin(sweep / 2)
        lean = sweep * (k / count - 1) / 2
        points.append(start + reach * (math.cos(lean) * (end - start) + math.sin(lean) * turned_left(end - start)))
    return points
