"""A scenario's [[spans]] as blocks: rings, abutments, piers, backing, fill and subsoil."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from springline.bridge.arch import Ring, rings_of
from springline.bridge.parts import BedJoint, Bridge
from springline.bridge.profiles import profile_of
from springline.model import meshing
from springline.model.geometry import Array, length, signed_area
from springline.model.layers import layered_materials
from springline.model.model import Block
from springline.model.remeshing import FinerMesh
from springline.model.sizes import (
    GROWTH_BEYOND_RING,
    GROWTH_FROM_FOUNDATION,
    Proportions,
    edge_over_the_ring,
    edge_under_a_foundation,
    sizes_for,
)
from springline.scenario.schema import MeshSizes, Scenario

MIRROR = np.array([-1, 1])
CLEARANCE = 1.05  # an abutment must reach this many times as far as the ring, and the fill as the abutment
LEAST_PIER_TOP = 0.05  # [m] between the two rings that spring from a pier
PIER_BASE_LEDGE = 0.2  # [m] by which a rigid base stands out on each side of its pier


@dataclass(frozen=True)
class End:
    """One end of the bridge, seen as if it were the left: from its intrados springing, with the bank towards −x."""

    name: str
    origin: Array
    axes: Array  # 1s for the left end, MIRROR for the right
    extrados: Array  # of its span, from this end

    @property
    def heel(self) -> Array:
        """The extrados springing."""
        return self.extrados[0]

    @property
    def is_mirrored(self) -> bool:
        return bool(self.axes[0] < 0)

    def placed(self, points: Array | list) -> Array:
        """Move points that are given as for the left end to this end, in an order that keeps an outline's sense."""
        placed = self.origin + np.array(points, float) * self.axes
        return placed[::-1] if self.is_mirrored else placed

    def block(self, block: Block) -> Block:
        """Place and name for this end a block that is given as for the left end."""
        numbered = block.mesh.mirrored() if self.is_mirrored else block.mesh
        mesh = replace(numbered, points=self.origin + block.mesh.points * self.axes)
        return replace(block, name=f"{self.name} {block.name}", mesh=mesh)


@dataclass(frozen=True, eq=False)
class BridgePlan:
    """The outlines of a scenario's bridge, which can be sized before they are meshed."""

    scenario: Scenario
    rings: list[list[Ring]]  # of each span from the left, from the intrados outwards
    finer: FinerMesh | None  # in a round of refinement

    @classmethod
    def of(cls, scenario: Scenario, finer: FinerMesh | None = None) -> "BridgePlan":
        """Lay out the scenario's rings, and check that its abutments, piers and fill have room for them."""
        plan = cls(scenario, _rings_of_spans(scenario), finer)
        plan._check_room()
        return plan

    @cached_property
    def openings(self) -> list[tuple[float, float]]:
        """The x [m] of each span's intrados springings."""
        return [(float(rings[0].intrados[0, 0]), float(rings[0].intrados[-1, 0])) for rings in self.rings]

    @cached_property
    def ends(self) -> tuple[End, End]:
        last_springing = self.rings[-1][0].intrados[-1]
        return (
            End("left", np.zeros(2), np.ones(2, int), self.extrados(0)),
            End("right", last_springing, MIRROR, (self.extrados(-1)[::-1] - last_springing) * MIRROR),
        )

    @property
    def _thickest_ring(self) -> float:
        return max(max(span.thickness, span.springing_thickness or 0) for span in self.scenario.spans)

    @property
    def width(self) -> float:
        """The width [m] of an abutment."""
        return self.scenario.foundation.width if self.scenario.foundation else 2 * self._thickest_ring

    @property
    def depth(self) -> float:
        """The depth [m] of an abutment below its springing."""
        return self.scenario.foundation.depth if self.scenario.foundation else self._thickest_ring

    @property
    def cover(self) -> float:
        """The depth [m] of fill over the highest crown."""
        return self.scenario.fill.cover if self.scenario.fill else 0.0

    @cached_property
    def top(self) -> float:
        """The level [m] of the fill's surface, or of the highest crown if there is no fill."""
        highest_crown = max(self.extrados(span)[:, 1].max() for span in range(len(self.rings)))
        return highest_crown + self.cover

    @cached_property
    def sizes(self) -> MeshSizes:
        mesh = self.scenario.mesh
        return self.finer.sizes(mesh, self.arch) if self.finer else sizes_for(mesh, self.arch)

    @cached_property
    def arch(self) -> Proportions:
        """The proportions that ask for the finest mesh, taken from any of the spans."""
        rings = [ring for rings in self.rings for ring in rings]
        return Proportions(
            span=min(right - left for left, right in self.openings),
            thickness=max(float(length(ring.extrados - ring.intrados).mean()) for ring in rings),
            voussoir=max(float(length(np.diff(ring.extrados, axis=0)).sum()) / ring.voussoirs for ring in rings),
        )

    def extrados(self, span: int) -> Array:
        return self.rings[span][-1].extrados

    def bank(self, end: End) -> float:
        """Return how far [m] the model reaches out from an end, as a negative x."""
        if self.scenario.fill:
            return end.heel[0] - self.scenario.fill.extent
        bridge_length = self.ends[1].origin[0]
        return -self.width - bridge_length / 2

    def _check_room(self) -> None:
        scenario = self.scenario
        least_width = -CLEARANCE * min(end.heel[0] for end in self.ends)
        if scenario.foundation and self.width < least_width:
            raise scenario.error(("foundation", "width"), f"is too narrow for the ring. Give over {least_width:.3g} m.")
        if scenario.fill and (scenario.foundation or scenario.backing):
            nearest_bank = max(self.bank(end) for end in self.ends)
            if nearest_bank > -CLEARANCE * self.width:
                raise scenario.error(("fill", "extent"), "does not reach beyond the abutment. Make it longer.")
        for pier in range(len(self.rings) - 1):
            room = self.extrados(pier + 1)[0, 0] - self.extrados(pier)[-1, 0]
            if room < LEAST_PIER_TOP:
                assert scenario.piers
                least = scenario.piers.width + LEAST_PIER_TOP - room
                raise scenario.error(("piers", "width"), f"is too narrow for both rings. Give at least {least:.3g} m.")

    def fill_edge(self, points: Array) -> Array:
        """The wanted edge [m] of the fill's zones: shortest over the ring and at its surface, where it yields."""
        beyond_ends = np.maximum(-points[:, 0], points[:, 0] - self.openings[-1][1]).clip(0)
        depth = self.top - points[:, 1]
        from_surface = self.sizes.fill_near + self.sizes.growth(self.arch.span) * (beyond_ends + depth)
        deepest = self.top - min(end.origin[1] + end.heel[1] for end in self.ends)
        from_ring = edge_over_the_ring(self.sizes, deepest) + GROWTH_BEYOND_RING * beyond_ends
        return np.minimum(from_surface, from_ring).clip(max=self.sizes.fill_far)

    def ground_edge(self, points: Array) -> Array:
        """The wanted edge [m] of the subsoil's zones. Only soft ground has small ones, under the foundations."""
        assert self.scenario.subsoil
        from_springing = np.minimum(*(length(points - end.origin) for end in self.ends))
        coarse = self.sizes.fill_far * (1 + np.minimum(from_springing / (2 * self.width), 2))
        corners = np.vstack([end.placed([[0, -self.depth], [-self.width, -self.depth]]) for end in self.ends])
        at_corner = edge_under_a_foundation(self.sizes, self.scenario.materials[self.scenario.subsoil.material].young)
        return np.minimum(coarse, at_corner + GROWTH_FROM_FOUNDATION * length(points[:, None] - corners).min(axis=1))

    def zone_estimate(self) -> float:
        """Estimate how many zones the mesh will have."""
        scenario, sizes = self.scenario, self.sizes
        in_rings = 0.0
        for rings in self.rings:
            cells = len(rings) * rings[0].voussoirs * sizes.through * rings[0].cells_along(sizes.along)
            in_rings += 4 * cells
        coarse_area = 0.0
        if scenario.foundation:
            coarse_area += 2 * self.width * self.depth
        if scenario.piers:
            coarse_area += scenario.piers.width * scenario.piers.height * (len(self.rings) - 1)
        if scenario.subsoil:
            coarse_area += signed_area(self.subsoil_outline()) / 4  # its edges are about twice as long
        in_fill = meshing.zone_estimate(self.fill_outline(), self.fill_edge) if scenario.fill else 0
        return in_rings + in_fill + coarse_area / (meshing.TRIANGLE_AREA * sizes.fill_far**2)

    def _top_of_backing(self, extrados: Array, springing: float) -> int:
        """The corner of an extrados, counted from its start, that is nearest to the top of the backing."""
        if not self.scenario.backing:
            return 0
        crown = extrados[:, 1].argmax()
        rising = extrados[: crown + 1, 1] - springing
        corner = int(np.abs(rising - self.scenario.backing.height).argmin())
        if not 0 < corner < len(rising) - 1:
            raise self.scenario.error(("backing", "height"), f"must be between {rising[1]:.3g} and {rising[-2]:.3g} m.")
        return corner

    def _extrados_parts(self, span: int) -> tuple[Array, Array, Array]:
        """A span's extrados under the left backing, under the fill, and under the right backing."""
        extrados = self.extrados(span)
        intrados = self.rings[span][0].intrados
        left = self._top_of_backing(extrados, intrados[0, 1])
        right = len(extrados) - 1 - self._top_of_backing(extrados[::-1], intrados[-1, 1])
        return extrados[: left + 1], extrados[left : right + 1], extrados[right:]

    def fill_outline(self) -> Array:
        corners = [self._fill_end(self.ends[0])]
        for span in range(len(self.rings)):
            _, under_fill, _ = self._extrados_parts(span)
            corners.append(under_fill)
        corners.append(self._fill_end(self.ends[1]))
        return np.vstack(corners)

    def _fill_end(self, end: End) -> Array:
        """The fill's corners between its surface and the ring: down the bank, along the floor and up any backing."""
        bank = self.bank(end)
        floor = end.heel[1]
        backing_top = self._top_of_backing(end.extrados, 0)
        corners = [[bank, self.top - end.origin[1]], [bank, floor]]
        if self.scenario.foundation or backing_top:
            corners.append([-self.width, floor])
        if backing_top:
            corners.append([-self.width, end.extrados[backing_top, 1]])
        return end.placed(corners)

    def subsoil_outline(self) -> Array:
        assert self.scenario.subsoil
        bottom = min(end.origin[1] for end in self.ends) - self.scenario.subsoil.depth
        halves = []
        for end in self.ends:
            bank = self.bank(end)
            floor = end.heel[1]
            socket = [[0, -self.depth / 2], [0, -self.depth], [-self.width, -self.depth], [-self.width, floor]]
            halves.append(end.placed([*socket, [bank, floor], [bank, bottom - end.origin[1]]]))
        return np.vstack(halves)

    def _coarse_mesh(self, outline: Array) -> meshing.BlockMesh:
        return meshing.graded(outline, lambda points: np.full(len(points), self.sizes.fill_far))

    def _abutment(self, end: End) -> Block:
        scenario = self.scenario
        back = self.bank(end) if scenario.fill and not scenario.foundation else -self.width
        outline = np.array([[back, -self.depth], [0, -self.depth], [0, 0], end.heel, [back, end.heel[1]]])
        if scenario.foundation:
            return end.block(Block("support", "foundation", scenario.foundation.material, self._coarse_mesh(outline)))
        return end.block(Block("support", "support", scenario.spans[0].material, meshing.rigid(outline), fixed=True))

    def _pier(self, index: int) -> list[Block]:
        """Return a pier's blocks, from the top course, which carries both skewbacks, down to the base."""
        piers = self.scenario.piers
        assert piers
        name = f"pier {index + 1}"
        springing = self.rings[index][0].intrados[-1]
        course = piers.height / piers.courses
        box = np.array([[0, -course], [piers.width, -course], [piers.width, 0], [0, 0]]) + springing
        heels = [self.extrados(index + 1)[0], self.extrados(index)[-1]]
        cap = np.insert(box, 3, heels, axis=0)
        across = meshing.graded_rows(max(2, self.sizes.through, round(piers.width / self.sizes.fill_far)))
        up = meshing.even_rows(max(2, round(course / self.sizes.fill_far)))
        meshes = [self._coarse_mesh(cap)]
        meshes += [meshing.quadrilateral(box - [0, k * course], across, up) for k in range(1, piers.courses)]
        courses = [
            Block(f"{name} course {piers.courses - k}", "pier", piers.material, mesh) for k, mesh in enumerate(meshes)
        ]
        ledge = PIER_BASE_LEDGE
        margin = [[-ledge, course - self.depth], [ledge, course - self.depth], [ledge, 0], [-ledge, 0]]
        base = meshing.rigid(box + margin - [0, piers.height])
        return [*courses, Block(name, "support", piers.material, base, fixed=True)]

    def _backing(self) -> list[Block]:
        backing = self.scenario.backing
        assert backing
        blocks = []
        for end in self.ends:
            haunch = end.extrados[: self._top_of_backing(end.extrados, 0) + 1]
            back = [[-self.width, haunch[-1, 1]], [-self.width, haunch[0, 1]]]
            mesh = self._coarse_mesh(np.vstack([back, haunch]))
            blocks.append(end.block(Block("backing", "backing", backing.material, mesh)))
        for pier in range(len(self.rings) - 1):
            _, _, haunch_before = self._extrados_parts(pier)
            haunch_after, _, _ = self._extrados_parts(pier + 1)
            mesh = self._coarse_mesh(np.vstack([haunch_before, haunch_after]))
            blocks.append(Block(f"pier {pier + 1} backing", "backing", backing.material, mesh))
        return blocks

    def _subsoil(self) -> Block:
        assert self.scenario.subsoil
        mesh = meshing.graded(self.subsoil_outline(), self.ground_edge)
        return Block("subsoil", "subsoil", self.scenario.subsoil.material, mesh)

    def _floor(self, end: End) -> Block:
        """Rigid ground behind a foundation, to carry the fill where there is no subsoil."""
        left, right = self.bank(end), -self.width
        low, high = -self.depth, end.heel[1]
        mesh = meshing.rigid(np.array([[left, low], [right, low], [right, high], [left, high]]))
        return end.block(Block("floor", "support", self.scenario.spans[0].material, mesh, fixed=True))

    def _fill(self) -> Block:
        fill = self.scenario.fill
        assert fill
        mesh = meshing.graded(self.fill_outline(), self.fill_edge)
        cell_materials = layered_materials(self.scenario, mesh) if fill.layers else None
        return Block("fill", "fill", fill.material, mesh, joint="fill", cell_materials=cell_materials)

    def _voussoirs(self, span: int, ring: int, ring_in_bridge: int) -> list[Block]:
        """Return the blocks of one ring of a span, from the left."""
        rings = self.rings[span]
        prefix = ""
        if len(self.rings) > 1:
            prefix += f"span {span + 1} "
        if len(rings) > 1:
            prefix += f"ring {ring + 1} "
        material = self.scenario.spans[span].material
        blocks = []
        for index in range(rings[ring].voussoirs):
            mesh = rings[ring].mesh(index, self.sizes.along, self.sizes.through)
            blocks.append(Block(f"{prefix}voussoir {index + 1}", "voussoir", material, mesh, ring=ring_in_bridge))
        return blocks

    def _arches_and_supports(self) -> tuple[list[Block], list[BedJoint]]:
        """The left abutment, then each span's voussoirs and the support after it; and the joints of all rings."""
        blocks = [self._abutment(self.ends[0])]
        joints = []
        left_support = 0
        ring_in_bridge = 0
        for span, rings in enumerate(self.rings):
            right_support = len(blocks) + sum(ring.voussoirs for ring in rings)
            for number, ring in enumerate(rings):
                chain = [left_support, *range(len(blocks), len(blocks) + ring.voussoirs), right_support]
                for j in range(ring.voussoirs + 1):
                    joints.append(BedJoint(chain[j], chain[j + 1], *ring.joint(j), ring_in_bridge))
                blocks += self._voussoirs(span, number, ring_in_bridge)
                ring_in_bridge += 1
            if span < len(self.rings) - 1:
                blocks += self._pier(span)
            else:
                blocks.append(self._abutment(self.ends[1]))
            left_support = right_support
        return blocks, joints

    def _is_symmetric(self) -> bool:
        scenario = self.scenario
        surveyed = any(span.survey for span in scenario.spans)
        irregular = surveyed or scenario.defects or scenario.blocks or scenario.drawing or scenario.supports
        placed = scenario.joints.own or any(load.x for load in scenario.permanent)
        return not (irregular or placed) and scenario.spans == scenario.spans[::-1]

    def blocks_and_bridge(self) -> tuple[list[Block], Bridge]:
        """Mesh the blocks, and return them with the Bridge that locates its parts among them.

        The left support is first, then each span's voussoirs and the support after it, then the rest.
        """
        scenario = self.scenario
        blocks, joints = self._arches_and_supports()
        if scenario.backing:
            blocks += self._backing()
        if scenario.subsoil:
            blocks.append(self._subsoil())
        elif scenario.fill and scenario.foundation:
            blocks += [self._floor(end) for end in self.ends]
        if scenario.fill:
            blocks.append(self._fill())
        thinnest = min(span.thickness for span in scenario.spans)
        return blocks, Bridge(joints, self.openings, thinnest, self.cover, self._is_symmetric())


def _rings_of_spans(scenario: Scenario) -> list[list[Ring]]:
    """Return the rings of each span from the left, each span's from the intrados outwards."""
    pier_width = scenario.piers.width if scenario.piers else 0
    springing = np.zeros(2)
    spans = []
    for index, span in enumerate(scenario.spans):
        rings = rings_of(span, profile_of(scenario, span), springing)
        _rake_out_lost_mortar(scenario, index, rings[0])
        outline = np.vstack([rings[0].intrados, rings[-1].extrados[::-1]])
        if not shapely.is_valid(shapely.polygons(outline)):
            complaint = "makes a ring that crosses itself. Check the shape."
            raise scenario.error(("spans", index, "thickness"), complaint)
        spans.append(rings)
        springing = rings[0].intrados[-1] + [pier_width, 0]
    return spans


def _rake_out_lost_mortar(scenario: Scenario, span: int, ring: Ring) -> None:
    """Mark on a span's innermost ring the joints that its defects name."""
    for index, defect in enumerate(scenario.defects):
        if not defect.joints or defect.span != span + 1:
            continue
        lost_depth = defect.depth or 0
        for joint in defect.joints:
            if joint > ring.voussoirs:
                raise scenario.error(("defects", index, "joints"), f"must be from 0 to {ring.voussoirs}.")
            depth = length(ring.extrados - ring.intrados)[joint * ring.facets]
            if not 0.02 * depth <= lost_depth <= 0.9 * depth:
                complaint = f"must be 2 to 90 % of the joint's {depth:.3g} m."
                raise scenario.error(("defects", index, "depth"), complaint)
            ring.lost[joint] = lost_depth / depth
