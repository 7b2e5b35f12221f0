"""Blocks from a DXF drawing."""

from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np
import shapely

from springline.errors import InputError
from springline.model.geometry import Array, length
from springline.readers.dxf import account
from springline.readers.dxf.document import DrawingError, opened
from springline.readers.dxf.gaps import with_gaps_closed
from springline.readers.dxf.plane import laid_flat
from springline.readers.dxf.regions import LINE_TOLERANCE, Region, regions_of
from springline.readers.dxf.sheet import shown
from springline.readers.dxf.strokes import Stroke
from springline.scenario import units
from springline.scenario.schema import MOST_BLOCKS, MOST_CORNERS, Block, DrawingLayer, Scenario

# Sizes [m] outside which the unit is questioned.
USUAL_DRAWING = (0.05, 2000.0)
USUAL_RINGS = (1.0, 2000.0)  # from the first springing to the last
LARGEST_VOUSSOIR = 5.0  # from corner to corner


@dataclass
class DrawnBlocks:
    """The blocks of a drawing, named by layer and counted from the left, with warnings and a list of its contents."""

    file: str
    blocks: list[Block] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    contents: str = ""

    @property
    def warnings(self) -> list[str]:
        return [f"{self.file}: {note}" for note in self.notes]

    def explaining(self, error: InputError) -> InputError:
        """Return the error with the file's contents added, and the warnings that may be its cause."""
        return InputError(
            "\n".join(filter(None, [str(error), self.contents and f"{self.file}: {self.contents}", *self.warnings]))
        )


def drawn_blocks(scenario: Scenario) -> DrawnBlocks:
    assert scenario.drawing
    drawn = DrawnBlocks(scenario.drawing.file)
    try:
        with np.errstate(all="ignore"):  # a damaged number is refused by name once it has been read
            _read(scenario, drawn)
    except DrawingError as error:
        raise drawn.explaining(scenario.error(("drawing", "file"), str(error))) from None
    return drawn


def _read(scenario: Scenario, drawn: DrawnBlocks) -> None:
    drawing = scenario.drawing
    assert drawing
    document = opened(scenario.source.files[drawing.file])
    layers = {name: DrawingLayer(material=name) for name in scenario.materials} | drawing.layers
    sheet = shown(document.content, layers)
    drawn.contents = account.contents(sheet.counts)
    drawn.notes += [f"left out a damaged entity ({loss})" for loss in document.losses[: account.MOST_LISTED]]
    drawn.notes += [f"has a fault that could not be mended ({one})" for one in document.faults[: account.MOST_LISTED]]
    drawn.notes += account.omissions(sheet.counts)
    nothing = DrawingError(f"has no closed outline on the layers {', '.join(layers)}. Name its own in drawing.layers.")
    if not sheet.strokes:
        raise nothing
    unit = (drawing.unit, units.LENGTH.factor(drawing.unit)) if drawing.unit else document.unit
    if unit is None:
        complaint = f'is missing, and {drawing.file} does not give its unit. Add unit = "mm", say.'
        raise scenario.error(("drawing", "unit"), complaint)

    strokes, warnings = laid_flat(sheet.strokes, unit[1])
    drawn.notes += warnings
    if doubt := _unlikely_size(strokes, layers):
        drawn.notes.insert(0, account.unit_doubt(unit, *doubt, is_given=bool(drawing.unit)))
    regions, warnings = regions_of(
        with_gaps_closed([_closed_if_ends_meet(stroke, drawing.gap) for stroke in strokes], drawing.gap), drawing.gap
    )
    drawn.notes += warnings
    if not regions:
        raise nothing
    drawn.blocks = _blocks(regions, layers)
    drawn.notes += _parted_fill(regions, layers)
    filled = {region.layer for region in regions}
    drawn.notes += [
        f"layer {layer} is in drawing.layers, but gave no block." for layer in drawing.layers if layer not in filled
    ]


def _closed_if_ends_meet(stroke: Stroke, gap: float) -> Stroke:
    """Return a line as a closed outline if it comes back to within the `gap` [m] of its start, or else unchanged."""
    points = stroke.points
    if (
        stroke.kind != "line"
        or len(points) < 4
        or length(points[-1] - points[0]) > gap
        or np.ptp(points, axis=0).max() <= gap
    ):
        return stroke
    return replace(stroke, points=np.vstack([points[:-1], points[:1]]), kind="outline")


def _unlikely_size(strokes: list[Stroke], layers: dict[str, DrawingLayer]) -> tuple[str, float] | None:
    """Return the name and size [m] of a dimension so unusual that the unit may be wrong, or None if there is none."""
    ring = [stroke.points for stroke in strokes if layers[stroke.layer].role == "voussoir"]
    if not ring:
        size = float(np.ptp(np.vstack([stroke.points for stroke in strokes]), axis=0).max())
        return None if USUAL_DRAWING[0] <= size <= USUAL_DRAWING[1] else ("the drawing's size", size)
    size = float(np.ptp(np.vstack(ring)[:, 0]))
    voussoir = np.median([length(np.ptp(points, axis=0)) for points in ring])
    is_coarse = voussoir > LARGEST_VOUSSOIR and size > 50  # in a smaller drawing, large strokes may be whole rings
    return (
        None
        if USUAL_RINGS[0] <= size <= USUAL_RINGS[1] and not is_coarse
        else ("the span", _clear_span(np.vstack(ring)))
    )


def _clear_span(ring: Array) -> float:
    """Return the distance [m] between the innermost of the lowest points of a ring's two halves."""
    middle, level = (ring[:, 0].min() + ring[:, 0].max()) / 2, 1e-3 * np.ptp(ring[:, 1])
    halves = ring[ring[:, 0] <= middle], ring[ring[:, 0] >= middle]
    left, right = (half[half[:, 1] <= half[:, 1].min() + level, 0] for half in halves)
    return float(right.min() - left.max())


def _parted_fill(regions: list[Region], layers: dict[str, DrawingLayer]) -> list[str]:
    """Return warnings of fill that lines have cut up, and refuse any that lies apart, as a legend's swatch does."""
    fills = [region for region in regions if layers[region.layer].role == "fill" and not layers[region.layer].fixed]
    is_bridge = any(layer.role == "voussoir" for layer in layers.values())
    tree = shapely.STRtree([region.shape for region in regions])
    for region in fills if is_bridge else []:
        if len(tree.query(region.shape, "dwithin", LINE_TOLERANCE)) < 2:
            raise DrawingError(f"has fill at {region.place} that touches nothing. Move it to a layer that is not used.")
    cut = Counter(region.layer for region in fills if region.kind == "line")
    return [
        f"lines cut the fill on layer {layer} into {count} blocks, which can part and slide."
        for layer, count in cut.items()
        if count > 1
    ]


def _blocks(regions: list[Region], layers: dict[str, DrawingLayer]) -> list[Block]:
    outlines = [region.outline for region in regions]
    if len(outlines) > MOST_BLOCKS or max(map(len, outlines)) > MOST_CORNERS:
        raise DrawingError(
            f"is past the limit of {MOST_BLOCKS:,} blocks or {MOST_CORNERS:,} corners each. Simplify it."
        )
    centres = [outline.mean(axis=0).round(6).tolist() for outline in outlines]
    numbers: Counter[str] = Counter()
    blocks = []
    for index in sorted(range(len(regions)), key=lambda index: centres[index]):
        layer = regions[index].layer
        numbers[layer] += 1
        outline = [tuple(point) for point in outlines[index].tolist()]
        blocks.append(Block.model_construct(name=f"{layer} {numbers[layer]}", outline=outline, **dict(layers[layer])))
    return blocks
