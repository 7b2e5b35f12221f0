"""A scenario's [[spans]] as blocks: rings, abutments, piers, backing, fill and subsoil."""

from dataclasses import dataclass, replace

import numpy as np
import shapely

from springline.model import meshing
from springline.model.arch import Ring, rings_of
from springline.model.bridge import BedJoint, Bridge
from springline.model.geometry import Array, length, signed_area
from springline.model.model import Block
from springline.model.profiles import profile_of
from springline.scenario.schema import Scenario

MIRROR = np.array([-1, 1])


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

    def placed(self, points: Array | list) -> Array:
        """Points of the left end's picture at this end, in an order that keeps an outline's sense."""
        return (self.origin + np.array(points, float) * self.axes)[:: self.axes[0]]

    def block(self, block: Block) -> Block:
        mesh = block.mesh if self.axes[0] > 0 else block.mesh.mirrored()
        return replace(
            block,
            name=f"{self.name} {block.name}",
            mesh=replace(mesh, points=self.origin + block.mesh.points * self.axes),
        )


def layer_of_cells(mesh: meshing.BlockMesh, thicknesses: list[float]) -> Array:
    """The layer that holds each cell's centre, counted from 0 at the top."""
    depth = mesh.points[:, 1].max() - mesh.points[mesh.cells[:, [0, 0, 1, 2, 2, 3]], 1].mean(axis=1)
    return np.searchsorted(np.cumsum(thicknesses), depth)


class BridgePlan:
    """The outlines of a scenario's bridge, which can be sized before they are meshed."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.sizes = scenario, scenario.mesh.sizes
        self.rings: list[list[Ring]] = []  # of each span
        origin = np.zeros(2)
        for index, span in enumerate(scenario.spans):
            self.rings.append(self._with_lost_mortar(index, rings_of(span, profile_of(scenario, span), origin)))
            if not shapely.is_valid(
                shapely.polygons(np.vstack([self.rings[-1][0].intrados, self.extrados(index)[::-1]]))
            ):
                raise scenario.error(
                    ("spans", index, "thickness"), "makes a ring that crosses itself. Check the shape."
                )
            origin = self.rings[-1][0].intrados[-1] + [scenario.piers.width if scenario.piers else 0, 0]
        self.openings = [(float(rings[0].intrados[0, 0]), float(rings[0].intrados[-1, 0])) for rings in self.rings]
        far = self.rings[-1][0].intrados[-1]
        self.ends = (
            End("left", np.zeros(2), np.ones(2, int), self.extrados(0)),
            End("right", far, MIRROR, (self.extrados(-1)[::-1] - far) * MIRROR),
        )
        foundation, fill = scenario.foundation, scenario.fill
        thickest = max(max(span.thickness, span.springing_thickness or 0) for span in scenario.spans)
        self.width = foundation.width if foundation else 2 * thickest
        self.depth = foundation.depth if foundation else thickest
        self.top = max(self.extrados(i)[:, 1].max() for i in range(len(self.rings))) + (fill.cover if fill else 0)
        self._check_room()

    def extrados(self, span: int) -> Array:
        return self.rings[span][-1].extrados

    def bank(self, end: End) -> float:
        """How far out the model goes from an end, as a negative x."""
        return (
            end.heel[0] - self.scenario.fill.extent if self.scenario.fill else -self.width - self.ends[1].origin[0] / 2
        )

    def _with_lost_mortar(self, span: int, rings: list[Ring]) -> list[Ring]:
        for index, defect in enumerate(self.scenario.defects):
            for joint in defect.joints or [] if defect.span == span + 1 else []:
                if joint > rings[0].voussoirs:
                    raise self.scenario.error(("defects", index, "joints"), f"must be from 0 to {rings[0].voussoirs}.")
                depth = length(rings[0].extrados - rings[0].intrados)[joint * rings[0].facets]
                if not 0.02 * depth <= (defect.depth or 0) <= 0.9 * depth:
                    raise self.scenario.error(
                        ("defects", index, "depth"), f"must be 2 to 90 % of the joint's {depth:.3g} m."
                    )
                rings[0].lost[joint] = (defect.depth or 0) / depth
        return rings

    def _check_room(self) -> None:
        scenario, heel = self.scenario, -1.05 * min(end.heel[0] for end in self.ends)
        if scenario.foundation and self.width < heel:
            raise scenario.error(("foundation", "width"), f"is too narrow for the ring. Give over {heel:.3g} m.")
        if (
            scenario.fill
            and max(map(self.bank, self.ends)) > -1.05 * self.width
            and (scenario.foundation or scenario.backing)
        ):
            raise scenario.error(("fill", "extent"), "does not reach beyond the abutment. Make it longer.")
        for pier in range(len(self.rings) - 1):
            if (room := self.extrados(pier + 1)[0, 0] - self.extrados(pier)[-1, 0]) < 0.05:
                assert scenario.piers
                least = scenario.piers.width + 0.05 - room
                raise scenario.error(("piers", "width"), f"is too narrow for both rings. Give at least {least:.3g} m.")

    def fill_edge(self, points: Array) -> Array:
        """Shortest over the crowns."""
        crowns = np.mean(self.openings, axis=1)
        away = np.abs(points[:, :1] - crowns).min(axis=1) / (crowns[0] - self.bank(self.ends[0]))
        return self.sizes.fill_near + (self.sizes.fill_far - self.sizes.fill_near) * away

    def ground_edge(self, points: Array) -> Array:
        """Stiff ground strains little, and small zones in it would set the time step."""
        from_springing = np.minimum(*(length(points - end.origin) for end in self.ends))
        return self.sizes.fill_far * (1 + np.minimum(from_springing / (2 * self.width), 2))

    def zone_estimate(self) -> float:
        scenario, sizes = self.scenario, self.sizes
        zones = sum(
            4.0 * rings[0].voussoirs * sizes.through * rings[0].cells_along(sizes.along) for rings in self.rings
        )
        masonry = 2 * self.width * self.depth * bool(scenario.foundation)
        masonry += scenario.piers.width * scenario.piers.height * (len(self.rings) - 1) if scenario.piers else 0
        masonry += signed_area(self.subsoil_outline()) / 4 if scenario.subsoil else 0
        fill = signed_area(self.fill_outline()) / sizes.fill_near if scenario.fill else 0
        return zones + (fill + masonry / sizes.fill_far) / (meshing.TRIANGLE_AREA * sizes.fill_far)

    def _backed(self, extrados: Array, springing: float) -> int:
        """The corner of an extrados, counted from its start, that is nearest to the top of the backing."""
        if not self.scenario.backing:
            return 0
        rising = extrados[: extrados[:, 1].argmax() + 1, 1] - springing
        corner = int(np.abs(rising - self.scenario.backing.height).argmin())
        if not 0 < corner < len(rising) - 1:
            raise self.scenario.error(("backing", "height"), f"must be between {rising[1]:.3g} and {rising[-2]:.3g} m.")
        return corner

    def _covered(self, span: int) -> tuple[int, int]:
        """The corners of an extrados at which the backing ends."""
        extrados, intrados = self.extrados(span), self.rings[span][0].intrados
        return self._backed(extrados, intrados[0, 1]), len(extrados) - 1 - self._backed(extrados[::-1], intrados[-1, 1])

    def fill_outline(self) -> Array:
        def floor(end: End) -> Array:
            bank, level, corner = self.bank(end), end.heel[1], self._backed(end.extrados, 0)
            step = [[-self.width, level]] * bool(self.scenario.foundation or corner)
            wall = [[-self.width, end.extrados[corner, 1]]] * bool(corner)
            return end.placed([[bank, self.top - end.origin[1]], [bank, level], *step, *wall])

        arches = [self.extrados(i)[slice(*np.add(self._covered(i), (0, 1)))] for i in range(len(self.rings))]
        return np.vstack([floor(self.ends[0]), *arches, floor(self.ends[1])])

    def subsoil_outline(self) -> Array:
        assert self.scenario.subsoil

        def half(end: End, bottom: float) -> Array:
            level, bank = end.heel[1], self.bank(end)
            socket = [[0, -self.depth / 2], [0, -self.depth], [-self.width, -self.depth], [-self.width, level]]
            return end.placed([*socket, [bank, level], [bank, bottom - end.origin[1]]])

        bottom = min(end.origin[1] for end in self.ends) - self.scenario.subsoil.depth
        return np.vstack([half(end, bottom) for end in self.ends])

    def _masonry(self, outline: Array) -> meshing.BlockMesh:
        return meshing.graded(outline, lambda points: np.full(len(points), self.sizes.fill_far))

    def _abutment(self, end: End) -> Block:
        scenario = self.scenario
        back = self.bank(end) if scenario.fill and not scenario.foundation else -self.width
        outline = np.array([[back, -self.depth], [0, -self.depth], [0, 0], end.heel, [back, end.heel[1]]])
        if scenario.foundation:
            return end.block(Block("support", "foundation", scenario.foundation.material, self._masonry(outline)))
        return end.block(Block("support", "support", scenario.spans[0].material, meshing.rigid(outline), fixed=True))

    def _pier(self, index: int) -> list[Block]:
        """From the top course, which carries both skewbacks, down to the base."""
        piers = self.scenario.piers
        assert piers
        corner, course, name = self.rings[index][0].intrados[-1], piers.height / piers.courses, f"pier {index + 1}"
        box = np.array([[0, -course], [piers.width, -course], [piers.width, 0], [0, 0]]) + corner
        cap = np.insert(box, 3, [self.extrados(index + 1)[0], self.extrados(index)[-1]], axis=0)
        cells = [max(2, round(side / self.sizes.fill_far)) for side in (piers.width, course)]
        meshes = [
            self._masonry(cap),
            *(meshing.quadrilateral(box - [0, k * course], *cells) for k in range(1, piers.courses)),
        ]
        margin = [[-0.2, course - self.depth], [0.2, course - self.depth], [0.2, 0], [-0.2, 0]]
        base = meshing.rigid(box + margin - [0, piers.height])
        courses = [
            Block(f"{name} course {piers.courses - k}", "pier", piers.material, mesh) for k, mesh in enumerate(meshes)
        ]
        return [*courses, Block(name, "support", piers.material, base, fixed=True)]

    def _backing(self) -> list[Block]:
        backing = self.scenario.backing
        assert backing
        blocks = []
        for end in self.ends:
            haunch = end.extrados[: self._backed(end.extrados, 0) + 1]
            outline = np.vstack([[[-self.width, haunch[-1, 1]], [-self.width, haunch[0, 1]]], haunch])
            blocks.append(end.block(Block("backing", "backing", backing.material, self._masonry(outline))))
        for i in range(len(self.rings) - 1):
            outline = np.vstack(
                [self.extrados(i)[self._covered(i)[1] :], self.extrados(i + 1)[: self._covered(i + 1)[0] + 1]]
            )
            blocks.append(Block(f"pier {i + 1} backing", "backing", backing.material, self._masonry(outline)))
        return blocks

    def _fill(self) -> Block:
        fill = self.scenario.fill
        assert fill
        mesh = meshing.graded(self.fill_outline(), self.fill_edge)
        names = np.array([*(layer.material for layer in fill.layers), fill.material])
        layered = names[layer_of_cells(mesh, [layer.thickness for layer in fill.layers])]
        return Block("fill", "fill", fill.material, mesh, joint="fill", cell_materials=layered if fill.layers else None)

    def blocks_and_bridge(self) -> tuple[list[Block], Bridge]:
        """The left support, then each span's voussoirs and the support after it, then the rest."""
        scenario = self.scenario
        blocks, joints, left = [self._abutment(self.ends[0])], list[BedJoint](), 0
        for index, (span, rings) in enumerate(zip(scenario.spans, self.rings, strict=True)):
            right = len(blocks) + len(rings) * span.voussoirs
            for number, ring in enumerate(rings):
                prefix = f"span {index + 1} " * (len(self.rings) > 1) + f"ring {number + 1} " * (len(rings) > 1)
                chain, key = (
                    [left, *range(len(blocks), len(blocks) + span.voussoirs), right],
                    joints[-1].ring + 1 if joints else 0,
                )
                joints += [BedJoint(chain[j], chain[j + 1], *ring.joint(j), key) for j in range(span.voussoirs + 1)]
                meshes = (
                    ring.mesh(i, self.sizes.along, -(-self.sizes.through // len(rings))) for i in range(span.voussoirs)
                )
                blocks += [
                    Block(f"{prefix}voussoir {i}", "voussoir", span.material, m, ring=key)
                    for i, m in enumerate(meshes, 1)
                ]
            blocks += self._pier(index) if index < len(self.rings) - 1 else [self._abutment(self.ends[1])]
            left = right
        blocks += self._backing() if scenario.backing else []
        if scenario.subsoil:
            blocks.append(
                Block(
                    "subsoil",
                    "subsoil",
                    scenario.subsoil.material,
                    meshing.graded(self.subsoil_outline(), self.ground_edge),
                )
            )
        elif scenario.fill and scenario.foundation:
            for end in self.ends:
                (left_x, right_x), (low, high) = (self.bank(end), -self.width), (-self.depth, end.heel[1])
                mesh = meshing.rigid(np.array([[left_x, low], [right_x, low], [right_x, high], [left_x, high]]))
                blocks.append(end.block(Block("floor", "support", scenario.spans[0].material, mesh, fixed=True)))
        blocks += [self._fill()] if scenario.fill else []
        surveyed = any(span.survey for span in scenario.spans)
        plain = not (surveyed or scenario.defects or scenario.blocks or scenario.drawing or scenario.supports)
        thinnest, cover = min(span.thickness for span in scenario.spans), scenario.fill.cover if scenario.fill else 0.0
        return blocks, Bridge(joints, self.openings, thinnest, cover, plain and scenario.spans == scenario.spans[::-1])
