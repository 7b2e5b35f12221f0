"""What a drawing shows in model space: its strokes in world coordinates, and a count of everything else."""

import math
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import numpy as np
from ezdxf.xclip import XClip

from springline.model.geometry import Array
from springline.readers.dxf.document import DrawingError
from springline.readers.dxf.strokes import READERS, Stroke, strokes_of
from springline.scenario.schema import MOST_BLOCKS

MOST_LINES = 4 * MOST_BLOCKS
MOST_POINTS = 5_000_000  # of all strokes, with their curves traced
DEEPEST_REFERENCE = 16  # block references within block references
FURTHEST = 1e13  # drawing units from the origin

Fate = Literal["read", "wide", "other layer", "layer hidden", "invisible", "not geometry", "external"]


class Item(NamedTuple):
    layer: str
    kind: str  # as DXF names it
    fate: Fate


@dataclass
class Sheet:
    strokes: list[Stroke] = field(default_factory=list)
    counts: Counter[Item] = field(default_factory=Counter)
    loops: int = 0
    points: int = 0

    def count_against_limits(self, strokes: list[Stroke], copies: int) -> None:
        """Count some `copies` of the strokes before they are made, and refuse them if they would pass a limit."""
        self.loops += copies * sum(stroke.kind != "line" for stroke in strokes)
        self.points += copies * sum(len(stroke.points) for stroke in strokes)
        lines = len(self.strokes) + copies * len(strokes) - self.loops
        # A block may have two loops: its outline and its hatch.
        if self.loops > 2 * MOST_BLOCKS or lines > MOST_LINES or self.points > MOST_POINTS:
            raise DrawingError(
                f"is past the limit of {MOST_BLOCKS:,} blocks, {MOST_LINES:,} loose lines or {MOST_POINTS:,} points "
                "on its curves. Cut it down."
            )


def shown(document: Any, used: Collection[str]) -> Sheet:
    """Return the strokes on the `used` layers of a drawing's model space, and a count of all its entities."""
    sheet = _Collector(document, used).sheet(document.modelspace(), "0", ())
    if not all(np.abs(stroke.points).max() < FURTHEST for stroke in sheet.strokes):
        raise DrawingError("has a coordinate that is not a number, or is absurdly large. Run CAD's audit on it.")
    return sheet


class _Collector:
    def __init__(self, document: Any, used: Collection[str]) -> None:
        self.blocks, self.used = document.blocks, used
        self.frozen = {_name(layer.dxf.name) for layer in document.layers if layer.is_frozen()}
        self.hidden = self.frozen | {_name(layer.dxf.name) for layer in document.layers if layer.is_off()}
        self.known: dict[tuple[str, str], Sheet] = {}  # by a block's name, and the layer that it is placed on

    def sheet(self, entities: Iterable[Any], outer: str, within: tuple[str, ...]) -> Sheet:
        """Collect the strokes and counts of some entities.

        Inside a block, layer 0 stands for the `outer` layer, on which the block is placed.
        """
        sheet = Sheet()
        for entity in entities:
            kind, layer = entity.dxftype(), _name(_attribute(entity, "layer", "0"))
            layer = outer if layer == "0" else layer
            try:
                self._add(sheet, entity, layer, within)
            except DrawingError:
                raise
            except Exception:  # ezdxf's curves raise many kinds on broken data
                raise DrawingError(f"has a damaged {kind} on layer {layer}. Draw it again, or delete it.") from None
        return sheet

    def _add(self, sheet: Sheet, entity: Any, layer: str, within: tuple[str, ...]) -> None:
        kind = entity.dxftype()
        fate: Fate
        if _attribute(entity, "invisible", 0):
            fate = "invisible"
        elif kind == "INSERT":
            self._place(sheet, entity, layer, within)
            return
        elif layer not in self.used:
            fate = "other layer"
        elif layer in self.hidden:
            fate = "layer hidden"
        elif kind in READERS and (strokes := strokes_of(entity)):
            fate = "wide" if getattr(entity, "has_width", False) else "read"
            sheet.count_against_limits(strokes, 1)
            sheet.strokes += [replace(stroke, layer=layer) for stroke in strokes]
        else:
            fate = "not geometry"
        sheet.counts[Item(layer, kind, fate)] += 1

    def _place(self, sheet: Sheet, insert: Any, layer: str, within: tuple[str, ...]) -> None:
        name = insert.dxf.name
        block = self.blocks.get(name)
        if block is None or block.block_record.is_xref:
            sheet.counts[Item(layer, name, "external")] += 1
            return
        if name in within or len(within) >= DEEPEST_REFERENCE:
            raise DrawingError(f'has the block "{name}" inside itself, or over {DEEPEST_REFERENCE} deep. Explode it.')
        if (name, layer) not in self.known:
            self.known[name, layer] = self.sheet(block, layer, (*within, name))
        inner = self.known[name, layer]
        dxf = insert.dxf
        columns = max(dxf.column_count, 1) if dxf.column_spacing else 1
        rows = max(dxf.row_count, 1) if dxf.row_spacing else 1
        # A frozen layer hides all of a block placed on it. A layer that is off hides only its own entities.
        is_frozen = layer in self.frozen
        for item, count in inner.counts.items():
            is_hidden = is_frozen and item.fate in ("read", "wide")
            sheet.counts[item._replace(fate="layer hidden") if is_hidden else item] += count * columns * rows
        if is_frozen or not inner.strokes:
            return
        if _is_clipped(insert):
            raise DrawingError(f'clips the block "{name}", so it shows only a part. Explode the block, and trim it.')
        sheet.count_against_limits(inner.strokes, columns * rows)
        sheet.strokes += [
            stroke.moved(matrix) for matrix in _placement_matrices(insert, columns, rows) for stroke in inner.strokes
        ]


def _name(layer: str) -> str:
    return layer.strip().lower()


def _attribute(entity: Any, name: str, default: Any) -> Any:
    """Return a DXF attribute of an entity. Entities that ezdxf does not know keep theirs as plain tags."""
    if entity.dxf.is_supported(name):
        return entity.dxf.get(name, default)
    return entity.graphic_properties().get(name, default) if hasattr(entity, "graphic_properties") else default


def _is_clipped(insert: Any) -> bool:
    clip = XClip(insert)
    return clip.has_clipping_path and clip.is_clipping_enabled


def _placement_matrices(insert: Any, columns: int, rows: int) -> Array:
    """Return the matrix that places each copy of a block in a grid, which turns with it but is not scaled with it."""
    dxf, ocs = insert.dxf, insert.ocs()
    cos, sin = math.cos(math.radians(dxf.rotation)), math.sin(math.radians(dxf.rotation))
    across, up = np.array(ocs.to_wcs((cos, sin, 0)).xyz), np.array(ocs.to_wcs((-sin, cos, 0)).xyz)
    matrices = np.tile(np.array(list(insert.matrix44().rows())), (columns * rows, 1, 1))
    row, column = np.divmod(np.arange(columns * rows), columns)
    matrices[:, 3, :3] += np.outer(column * dxf.column_spacing, across) + np.outer(row * dxf.row_spacing, up)
    return matrices
