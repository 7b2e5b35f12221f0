"""The blocks that a user lists or draws: checked, then meshed."""

import math
import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from springline.model import meshing
from springline.model.geometry import Array, length, sides, signed_area
from springline.model.hinged_blocks import HingedBlocks
from springline.model.model import Block
from springline.model.sizes import GROWTH_BEYOND_RING, Proportions, edge_over_the_ring, sizes_for
from springline.scenario import schema
from springline.scenario.schema import MeshSizes, Scenario
from springline.scenario.source import KeyPath

TOUCHING = 1e-7  # [m] outlines that overlap by less than this merely touch
SURFACE_SPOTS = 60  # the number of places over the rings from which the edges of a fill grow
MOST_EDGES_ON_A_SIDE = 200  # by default, so that a sliver gets long zones and not countless ones


@dataclass(frozen=True, eq=False)
class PolygonPlan:
    """The checked outlines of a scenario's blocks, which can be sized before they are meshed."""

    scenario: Scenario
    listed: list[schema.Block]  # those of [[blocks]], then the drawn ones
    outlines: list[Array]  # [m] the corners of each

    @classmethod
    def of(cls, scenario: Scenario, drawn: list[schema.Block]) -> "PolygonPlan":
        """Check the outlines of the scenario's [[blocks]] and of those that were `drawn`."""
        listed = [*scenario.blocks, *drawn]
        return cls(scenario, listed, [_checked_outline(scenario, block, index) for index, block in enumerate(listed)])

    @cached_property
    def sizes(self) -> MeshSizes:
        return sizes_for(self.scenario.mesh, self.arch)

    @cached_property
    def edges(self) -> list[float]:
        """The edge [m] of each listed block's zones."""
        return [self._edge(block, outline) for block, outline in zip(self.listed, self.outlines, strict=True)]

    def _voussoir_outlines(self) -> list[Array]:
        return [outline for block, outline in zip(self.listed, self.outlines, strict=True) if block.role == "voussoir"]

    @cached_property
    def arch(self) -> Proportions:
        """The proportions of the arch, as estimated from its voussoirs.

        The length of all the rings stands for the span, and a typical voussoir's width for both of its sides.
        """
        if not (voussoirs := self._voussoir_outlines()):
            return Proportions()
        width = float(np.median([4 * abs(signed_area(one)) / length(sides(one)).sum() for one in voussoirs]))
        return Proportions(float(np.ptp(np.vstack(voussoirs)[:, 0])), width, width)

    def _edge(self, block: schema.Block, outline: Array) -> float:
        """The edge [m] of a block's zones: unless given, about half its thickness. No other block affects it."""
        if block.edge:
            return block.edge
        mesh = self.scenario.mesh
        side = length(sides(outline))
        if meshing.is_regular_quadrilateral(outline):
            half_width = min(side[0] + side[2], side[1] + side[3]) / 4
        else:
            half_width = abs(signed_area(outline)) / side.sum() * 2
        if block.role == "fill":
            return math.sqrt(self.sizes.fill_near * self.sizes.fill_far)
        if block.role == "voussoir":
            return 2 * half_width / self.sizes.through
        if mesh.edge:
            return mesh.edge
        edge = max(half_width, side.max() / MOST_EDGES_ON_A_SIDE)
        return edge / 2 if mesh.preset == "fine" else edge

    def zone_estimate(self) -> float:
        """Estimate how many zones the mesh will have."""
        zones = 0.0
        for block, outline, edge in zip(self.listed, self.outlines, self.edges, strict=True):
            if block.fixed:
                continue
            area = abs(signed_area(outline))
            perimeter = length(sides(outline)).sum()
            zones += max(4 * area / edge**2, perimeter / edge)
            for spot in block.refine:
                core = min(area, math.pi * spot.radius**2) / spot.edge**2
                surround = 2 * math.pi * (spot.radius / spot.edge + 3 / spot.growth) / spot.growth
                zones += (core + surround) * 2
        return zones

    def blocks(self) -> list[Block]:
        """Mesh the listed blocks. Congruent blocks with the same edge are meshed once, and get the same zones."""
        known: dict[tuple[bytes, str], meshing.BlockMesh] = {}
        hinged = HingedBlocks(self.sizes.through)
        blocks: list[Block] = []
        for block, outline, edge in zip(self.listed, self.outlines, self.edges, strict=True):
            if block.fixed:
                mesh = meshing.rigid(outline if signed_area(outline) > 0 else outline[::-1])
            else:
                is_hinged = block.role == "voussoir" and not (block.edge or block.refine)
                try:
                    mesh = hinged.mesh(outline) if is_hinged else self._mesh_with_edge(block, outline, edge, known)
                except RuntimeError:  # the triangulator met two nodes at one place
                    complaint = f'gives block "{block.name}", which has a spike too thin to mesh. Cut it off.'
                    raise self.scenario.error(_path(self.scenario, len(blocks), "outline"), complaint) from None
            joint = "fill" if block.role == "fill" else "masonry"
            blocks.append(Block(block.name, block.role, block.material, mesh, block.fixed, joint))
        return blocks

    def _mesh_with_edge(
        self, block: schema.Block, outline: Array, edge: float, known: dict[tuple[bytes, str], meshing.BlockMesh]
    ) -> meshing.BlockMesh:
        """Mesh a free block, unless a congruent one is `known`."""
        frame, spots = meshing.OwnFrame.of(outline), block.refine
        if block.role == "fill" and not block.edge:
            edge = self.sizes.fill_far
            spots = spots + self._spots_over_the_ring(outline)
        rounded_edge = f"{edge:.7g}"
        key = frame.outline.tobytes(), block.name if spots else rounded_edge
        if key not in known:
            known[key] = _mesh(frame, float(rounded_edge), spots)
        return frame.placed(known[key])

    def _spots_over_the_ring(self, fill: Array) -> list[schema.Refinement]:
        """Return the spots where a fill's zones are smallest: over the voussoirs, at its top and through its depth."""
        if not (voussoirs := self._voussoir_outlines()):
            return []
        left, right = np.quantile(np.vstack(voussoirs)[:, 0], [0, 1])
        low, high = fill[:, 1].min(), fill[:, 1].max()
        uprights = shapely.linestrings([[[x, low], [x, high]] for x in np.linspace(left, right, SURFACE_SPOTS)])
        crossed = shapely.intersection(uprights, shapely.polygons(fill))
        ends = shapely.bounds(crossed[~shapely.is_empty(crossed)])
        bottoms, tops = ends[:, :2], ends[:, 2:]
        depths = length(tops - bottoms)
        spot, growth = schema.Refinement.model_construct, self.sizes.growth(self.arch.span)
        edge = edge_over_the_ring(self.sizes, depths.max(initial=0))
        return [spot(at=top, edge=self.sizes.fill_near, growth=growth) for top in tops] + [
            spot(at=middle, edge=edge, radius=depth / 2, growth=GROWTH_BEYOND_RING)
            for middle, depth in zip((tops + bottoms) / 2, depths, strict=True)
        ]

    def check_apart(self, blocks: list[Block]) -> None:
        """Refuse listed blocks, which come last in `blocks`, that overlap any other or share its name."""
        first_listed = len(blocks) - len(self.listed)
        self._check_names(blocks[:first_listed])
        self._check_overlaps(blocks, first_listed)

    def _check_names(self, others: list[Block]) -> None:
        taken = {block.name.casefold() for block in others}
        for index, block in enumerate(self.listed):
            if block.name.casefold() in taken:
                complaint = f'gives a second block "{block.name}". Give each its own name.'
                raise self.scenario.error(_path(self.scenario, index, "name"), complaint)
            taken.add(block.name.casefold())

    def _check_overlaps(self, blocks: list[Block], first_listed: int) -> None:
        polygons = [shapely.polygons(block.mesh.outline) for block in blocks]
        cores = shapely.buffer(polygons, -TOUCHING, join_style="mitre")
        for later, earlier in shapely.STRtree(cores).query(cores, predicate="intersects").T:
            both_fixed = blocks[later].fixed and blocks[earlier].fixed
            if earlier < later and later >= first_listed and not both_fixed:
                shared = shapely.intersection(cores[later], cores[earlier])
                at = shared.representative_point()
                raise self.scenario.error(
                    _path(self.scenario, int(later) - first_listed, "outline"),
                    f'gives block "{blocks[later].name}", which overlaps '
                    f'"{blocks[earlier].name}" by {shared.area:.2g} m² '
                    f"near ({at.x:g}, {at.y:g}). Blocks may touch at the start, but not overlap.",
                )


def _path(scenario: Scenario, index: int, key: str) -> KeyPath:
    return ("blocks", index, key) if index < len(scenario.blocks) else ("drawing", "file")


def _checked_outline(scenario: Scenario, block: schema.Block, index: int) -> Array:
    """A listed block's corners [m], once they are known to make a simple polygon."""
    outline = np.array(block.outline, float).reshape(-1, 2)
    outline = outline[length(sides(outline)) > TOUCHING]  # a corner given twice, or the first again at the end
    path = _path(scenario, index, "outline")
    name = f'gives block "{block.name}", which'
    if len(outline) < 3:
        raise scenario.error(path, f"{name} has no area. Give at least three different corners.")
    polygon = shapely.polygons(outline - outline[0])
    if polygon.convex_hull.area <= TOUCHING * polygon.length:
        raise scenario.error(path, f"{name} has no area: its corners lie on one line.")
    if not polygon.is_valid:
        reason = shapely.is_valid_reason(polygon)  # such as "Self-intersection[0.5 0.5]"
        crossing = re.findall(r"[-+.\de]+(?=[ \]])", reason)[-2:]
        x, y = outline[0] + [float(number) for number in crossing]
        remedy = "List the corners in order around it." if path[0] == "blocks" else "Draw it again without the loop."
        raise scenario.error(path, f"{name} crosses itself at ({x:g}, {y:g}). {remedy}")
    return outline


def _mesh(frame: meshing.OwnFrame, edge: float, spots: list[schema.Refinement]) -> meshing.BlockMesh:
    if meshing.is_regular_quadrilateral(frame.outline) and not spots:
        along, through = map(meshing.even_rows, meshing.cells_on_sides(frame.outline, edge))
        return meshing.quadrilateral(frame.outline, along, through)
    centres = [frame.to_frame(np.array(spot.at)).round(8) for spot in spots]

    def wanted(points: Array) -> Array:
        edges = np.full(len(points), edge)
        for spot, centre in zip(spots, centres, strict=True):
            beyond = np.maximum(length(points - centre) - spot.radius, 0)
            edges = np.minimum(edges, spot.edge + spot.growth * beyond)
        return edges

    return meshing.graded(frame.outline, wanted)
