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
    found: list[tuple[str, Array]] = []
    skipped: Counter[str] = Counter()
    for layer, entity in _entities(document.modelspace()):
        kind, corners = entity.dxftype(), _corners(entity)
        if corners is None:
            skipped[f"{kind.lower()}s on layer {layer}, which are not closed polylines"] += (
                kind in _UNCLOSED and layer in layers
            )
        elif layer not in layers:
            skipped[f"polylines on layer {layer}, which is neither a material nor in drawing.layers"] += 1
        else:
            corners[:, :2] *= units.LENGTH.factor(unit)
            if (gap := length(corners[-1, :2] - corners[0, :2])) > drawing.gap:
                x, y = corners[0, :2]
                raise scenario.error(
                    ("drawing", "file"),
                    f"has a polyline on layer {layer} that is open by {gap:.3g} m at ({x:g}, {y:g}) m. Close it.",
                )
            found.append((layer, corners[:-1]))
        if len(found) > MOST_BLOCKS or (corners is not None and layer in layers and len(corners) > MOST_CORNERS):
            raise scenario.error(
                ("drawing", "file"), f"is past the limit of {MOST_BLOCKS:,} blocks or {MOST_CORNERS:,} corners each."
            )
    warnings = [f"{drawing.file}: left out {count} {what}." for what, count in skipped.items() if count]
    if not found:
        raise scenario.error(
            ("drawing", "file"), f"has no closed polyline on the layers {', '.join(layers)}. {' '.join(warnings)}"
        )
    outlines = _mended([corners for _, corners in found], drawing.gap)
    numbers: Counter[str] = Counter()
    blocks = []
    for i in sorted(range(len(found)), key=lambda i: outlines[i].mean(axis=0).round(6).tolist()):
        layer = found[i][0]
        numbers[layer] += 1
        outline = [tuple(point) for point in outlines[i].tolist()]
        blocks.append(Block.model_construct(name=f"{layer} {numbers[layer]}", outline=outline, **dict(layers[layer])))
    return blocks, warnings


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
        elif depth < 8:
            for insert in entity.multi_insert():
                yield from _entities(insert.virtual_entities(), layer, depth + 1)


def _corners(entity: Any) -> Array | None:
    """Rows of x, y and the bulge of the side that follows, ending where the outline ends. None if it is no outline."""
    if entity.dxftype() == "LWPOLYLINE":
        rows, closed = list(entity.get_points("xyb")), entity.closed
    elif entity.dxftype() == "POLYLINE" and (entity.is_2d_polyline or entity.is_3d_polyline):
        rows, closed = [(*vertex.dxf.location.vec2, vertex.dxf.bulge) for vertex in entity.vertices], entity.is_closed
    elif entity.dxftype() == "CIRCLE":
        rows, closed = (
            [(entity.dxf.center.x + side * entity.dxf.radius, entity.dxf.center.y, 1) for side in (1, -1)],
            True,
        )
    else:
        return None
    if len(rows) < 2:
        return None
    corners = np.array(rows + rows[:1] * closed, float)
    return corners * [-1, 1, -1] if entity.dxf.extrusion[2] < 0 else corners  # mirrored in CAD: its x axis is reversed


def _mended(outlines: list[Array], gap: float) -> list[Array]:
    """Outlines that meet exactly where they were drawn within `gap`, with arcs cut into shared chords."""
    corners = np.vstack(outlines)
    pairs = KDTree(corners[:, :2]).query_pairs(gap, output_type="ndarray")
    _, group = csgraph.connected_components(coo_array((np.ones(len(pairs)), tuple(pairs.T)), (len(corners),) * 2))
    merged = np.stack([np.bincount(group, axis) / np.bincount(group) for axis in corners[:, :2].T], axis=1)
    tree, mended, first = shapely.STRtree(shapely.points(merged)), [], 0
    sweeps: dict[tuple[float, ...], float] = {}
    for outline in outlines:
        own, points = group[first : first + len(outline)], []
        first += len(outline)
        for a, b, bulge in zip(own, np.roll(own, -1), outline[:, 2], strict=True):
            if a != b:
                for start, end, sweep in _pieces(merged[a], merged[b], 4 * math.atan(bulge), tree, merged, gap):
                    # Of two neighbours on one arc, the first decides its sweep, so that both get the same chords.
                    sense = 1 if tuple(start) < tuple(end) else -1
                    other = sweeps.setdefault(
                        (*min(tuple(start), tuple(end)), *max(tuple(start), tuple(end))), sense * sweep
                    )
                    same = abs(sense * other - sweep) * length(end - start) / 8 <= gap
                    points += _chords(start, end, sense * other if same else sweep)
        mended.append(np.array(points).reshape(-1, 2))
    return mended


def _pieces(
    start: Array, end: Array, sweep: float, tree: shapely.STRtree, corners: Array, gap: float
) -> Iterator[tuple[Array, Array, float]]:
    """A side, cut at every other corner that is on it. `sweep` is the angle [rad] through which it turns."""
    chord, size = end - start, float(length(end - start))
    near = corners[tree.query(shapely.linestrings([start, end]), "dwithin", gap + abs(math.tan(sweep / 4)) * size / 2)]
    if abs(sweep) < 1e-6:
        share, off = dot(near - start, chord) / size**2, cross(chord, near - start) / size
    else:
        centre = (start + end) / 2 + turned_left(chord) / (2 * math.tan(sweep / 2))
        turned = np.arctan2(cross(start - centre, near - centre), dot(start - centre, near - centre)) * np.sign(sweep)
        share, off = turned % (2 * math.pi) / abs(sweep), length(near - centre) - length(start - centre)
    on = np.flatnonzero(
        (np.abs(off) <= gap) & (share < 1) & (share > 0) & (length(near - start) > 0) & (length(near - end) > 0)
    )
    on = on[np.argsort(share[on])]
    stops = [start, *near[on], end]
    return zip(stops, stops[1:], np.diff([0, *share[on], 1]) * sweep, strict=False)


def _chords(start: Array, end: Array, sweep: float) -> list[Array]:
    """Points of an arc, from its start and short of its end."""
    points, count = [start], math.ceil(abs(sweep) / WIDEST_FACET)
    for k in range(1, count):
        reach, lean = math.sin(sweep * k / count / 2) / math.sin(sweep / 2), sweep * (k / count - 1) / 2
        points.append(start + reach * (math.cos(lean) * (end - start) + math.sin(lean) * turned_left(end - start)))
    return points
