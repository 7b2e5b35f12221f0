"""The blocks that a user lists or draws: checked, then meshed."""

import math
import re

import numpy as np
import shapely

from springline.model import meshing
from springline.model.geometry import Array, length, sides, signed_area
from springline.model.model import Block
from springline.scenario import schema
from springline.scenario.schema import Scenario
from springline.scenario.source import KeyPath

TOUCHING = 1e-7  # [m] outlines that overlap by less than this merely touch


class PolygonPlan:
    """The checked outlines of a scenario's blocks, which can be sized before they are meshed."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.listed, self.warnings = scenario, list(scenario.blocks), list[str]()
        if scenario.drawing:
            from springline.model.drawing import drawn_blocks

            drawn, self.warnings = drawn_blocks(scenario)
            self.listed += drawn
        self.outlines = [self._outline(index) for index in range(len(self.listed))]
        self.edges = [self._edge(block, outline) for block, outline in zip(self.listed, self.outlines, strict=True)]

    def _edge(self, block: schema.Block, outline: Array) -> float:
        """Unless it is given, about half the block's thickness. It never depends on another block."""
        mesh, side = self.scenario.mesh, length(sides(outline))
        half_width = abs(signed_area(outline)) / side.sum() * 2
        if meshing.is_regular_quadrilateral(outline):
            half_width = min(side[0] + side[2], side[1] + side[3]) / 4
        if block.role != "block" and not block.edge:
            sizes = mesh.sizes
            return (
                math.sqrt(sizes.fill_near * sizes.fill_far) if block.role == "fill" else 2 * half_width / sizes.through
            )
        # A sliver gets long zones, not countless ones.
        return block.edge or mesh.edge or max(half_width, side.max() / 200) / (2 if mesh.preset == "fine" else 1)

    def zone_estimate(self) -> float:
        zones = 0.0
        for block, outline, edge in zip(self.listed, self.outlines, self.edges, strict=True):
            if not block.fixed:
                area = abs(signed_area(outline))
                zones += max(4 * area / edge**2, length(sides(outline)).sum() / edge)
                for spot in block.refine:
                    core = min(area, math.pi * spot.radius**2) / spot.edge**2
                    zones += (core + 2 * math.pi * (spot.radius / spot.edge + 3 / spot.growth) / spot.growth) * 2
        return zones

    def blocks(self) -> list[Block]:
        known: dict[tuple[bytes, str], meshing.BlockMesh] = {}
        blocks = []
        for block, outline, edge in zip(self.listed, self.outlines, self.edges, strict=True):
            if block.fixed:
                mesh = meshing.rigid(outline if signed_area(outline) > 0 else outline[::-1])
            else:
                frame = meshing.OwnFrame.of(outline)
                spots = block.refine
                if block.role == "fill" and not block.edge:
                    edge, spots = self.scenario.mesh.sizes.fill_far, spots + self._near_the_ring()
                key = frame.outline.tobytes(), block.name if spots else f"{edge:.7g}"
                if key not in known:
                    known[key] = _mesh(frame, float(f"{edge:.7g}"), spots)
                mesh = frame.placed(known[key])
            blocks.append(
                Block(
                    block.name,
                    block.role,
                    block.material,
                    mesh,
                    block.fixed,
                    "fill" if block.role == "fill" else "masonry",
                )
            )
        return blocks

    def _near_the_ring(self) -> list[schema.Refinement]:
        """A fill's zones are smallest on the voussoirs, and grow to their largest over about a span."""
        sizes = self.scenario.mesh.sizes
        pairs = zip(self.listed, self.outlines, strict=True)
        centres = np.array([outline.mean(axis=0) for block, outline in pairs if block.role == "voussoir"]).reshape(
            -1, 2
        )
        growth = max(sizes.fill_far - sizes.fill_near, 0) / max(np.ptp(centres[:, 0]) if len(centres) else 0, 1)
        return [schema.Refinement.model_construct(at=at, edge=sizes.fill_near, growth=growth) for at in centres]

    def _path(self, index: int, key: str) -> KeyPath:
        return ("blocks", index, key) if index < len(self.scenario.blocks) else ("drawing", "file")

    def _outline(self, index: int) -> Array:
        scenario, block = self.scenario, self.listed[index]
        outline = np.array(block.outline, float).reshape(-1, 2)
        outline = outline[length(sides(outline)) > TOUCHING]  # a corner given twice, or the first again at the end
        path, name = self._path(index, "outline"), f'gives block "{block.name}", which'
        if len(outline) < 3:
            raise scenario.error(path, f"{name} has no area. Give at least three different corners.")
        polygon = shapely.polygons(outline - outline[0])
        if polygon.convex_hull.area <= TOUCHING * polygon.length:
            raise scenario.error(path, f"{name} has no area: its corners lie on one line.")
        if not polygon.is_valid:
            x, y = outline[0] + [
                float(x) for x in re.findall(r"[-+.\de]+(?=[ \]])", shapely.is_valid_reason(polygon))[-2:]
            ]
            raise scenario.error(path, f"{name} crosses itself at ({x:g}, {y:g}). List the corners in order around it.")
        return outline

    def check_apart(self, blocks: list[Block]) -> None:
        """Refuse listed blocks, which come last in `blocks`, that share a name or ground with any other."""
        scenario, first = self.scenario, len(blocks) - len(self.listed)
        taken = {block.name.casefold() for block in blocks[:first]}
        for index, block in enumerate(self.listed):
            if block.name.casefold() in taken:
                raise scenario.error(
                    self._path(index, "name"), f'gives a second block "{block.name}". Give each its own name.'
                )
            taken.add(block.name.casefold())
        cores = shapely.buffer(
            [shapely.polygons(block.mesh.outline) for block in blocks], -TOUCHING, join_style="mitre"
        )
        for later, earlier in shapely.STRtree(cores).query(cores, predicate="intersects").T:
            if earlier < later >= first and not (blocks[later].fixed and blocks[earlier].fixed):
                shared = shapely.intersection(cores[later], cores[earlier])
                at = shared.representative_point()
                raise scenario.error(
                    self._path(int(later) - first, "outline"),
                    f'gives block "{blocks[later].name}", which overlaps '
                    f'"{blocks[earlier].name}" by {shared.area:.2g} m² '
                    f"near ({at.x:g}, {at.y:g}). Blocks may touch at the start, but not overlap.",
                )


def _mesh(frame: meshing.OwnFrame, edge: float, spots: list[schema.Refinement]) -> meshing.BlockMesh:
    if meshing.is_regular_quadrilateral(frame.outline) and not spots:
        side = length(sides(frame.outline))
        along, through = (max(1, math.ceil((side[k] + side[k + 2]) / 2 / edge - 1e-4)) for k in (0, 1))
        return meshing.quadrilateral(frame.outline, along, through)
    centres = [frame.to_frame(np.array(spot.at)).round(8) for spot in spots]

    def wanted(points: Array) -> Array:
        edges = np.full(len(points), edge)
        for spot, centre in zip(spots, centres, strict=True):
            edges = np.minimum(edges, spot.edge + spot.growth * np.maximum(length(points - centre) - spot.radius, 0))
        return edges

    return meshing.graded(frame.outline, wanted)
