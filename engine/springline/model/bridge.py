"""A bridge as blocks: the ring, its supports or foundations, the fill and the subsoil."""

from dataclasses import dataclass, replace

import numpy as np

from springline.model import meshing
from springline.model.arch import Ring, ring_of
from springline.model.geometry import Array, length, signed_area, unit
from springline.model.model import Block, Model
from springline.model.supports import absorbing, holding
from springline.scenario.schema import Mesh, Scenario

PRESETS = {
    "standard": {"through": 4, "along": 2, "fill_near": 0.10, "fill_far": 0.40},
    "fine": {"through": 8, "along": 8, "fill_near": 0.05, "fill_far": 0.20},
}
APPROACH = 0.6  # spans that a crossing starts before the bridge and ends after it


@dataclass(frozen=True)
class BedJoint:
    left: int  # block
    right: int
    intrados: Array  # its two ends
    extrados: Array
    ring: int = 0  # counts the rings of all spans


@dataclass(frozen=True)
class Bridge:
    """Where the parts of a bridge are in its Model."""

    span: float  # [m]; a position is x over this
    thickness: float  # of the ring [m]
    cover: float  # of fill over the crown [m]
    voussoirs: list[int]  # blocks, from the left
    inward: Array  # each voussoir's radial direction, towards the opening
    joints: list[BedJoint]  # from the left springing to the right one
    openings: list[tuple[float, float]]  # x of each span's intrados springings
    symmetric: bool = True

    @property
    def shortest_span(self) -> float:
        return min(right - left for left, right in self.openings)

    @property
    def route(self) -> tuple[float, float]:
        """Where a crossing starts and ends [m]."""
        (start, first), (last, end) = self.openings[0], self.openings[-1]
        return start - APPROACH * (first - start), end + APPROACH * (end - last)


class BridgePlan:
    """The outlines of a scenario's bridge, which can be sized before they are meshed."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.span = scenario, scenario.spans[0]
        self.ring: Ring = ring_of(self.span)
        mesh: Mesh = scenario.mesh
        sizes = {key: getattr(mesh, key) or value for key, value in PRESETS[mesh.preset].items()}
        self.through, self.along = int(sizes["through"]), int(sizes["along"])
        self.near, self.far = sizes["fill_near"], sizes["fill_far"]
        self.heel = self.ring.extrados[0]  # the left extrados springing
        foundation, fill = scenario.foundation, scenario.fill
        self.width = foundation.width if foundation else 2 * self.span.thickness
        self.depth = foundation.depth if foundation else self.span.thickness
        self.left = self.heel[0] - fill.extent if fill else -self.width - self.span.span / 2
        self.top = self.span.rise + self.span.thickness + (fill.cover if fill else 0)
        if foundation and self.width < 1.05 * -self.heel[0]:
            raise scenario.error(("foundation", "width"), f"is too narrow for the ring. Give over {-1.05 * self.heel[0]:.3g} m.")
        if foundation and fill and self.left > -1.05 * self.width:
            raise scenario.error(("fill", "extent"), "does not reach beyond the foundation. Make it longer.")

    def mirrored(self, points: Array) -> Array:
        return (points * [-1, 1] + [self.span.span, 0])[::-1]

    def fill_edge(self, points: Array) -> Array:
        middle = self.span.span / 2
        return self.near + (self.far - self.near) * np.abs(points[:, 0] - middle) / (middle - self.left)

    def ground_edge(self, points: Array) -> Array:
        """Stiff ground strains little, and small zones in it would set the time step."""
        from_springing = np.minimum(length(points), length(points - [self.span.span, 0]))
        return self.far * (1 + np.minimum(from_springing / (2 * self.width), 2))

    def zone_estimate(self) -> float:
        zones = 4.0 * self.span.voussoirs * self.through * self.ring.cells_along(self.along)
        if self.scenario.fill:
            zones += signed_area(self.fill_outline()) / (meshing.TRIANGLE_AREA * self.near * self.far)
        if self.scenario.foundation:
            zones += 2 * self.width * self.depth / (meshing.TRIANGLE_AREA * self.far**2)
        if self.scenario.subsoil:
            zones += signed_area(self.subsoil_outline()) / (meshing.TRIANGLE_AREA * 4 * self.far**2)
        return zones

    def abutment_outline(self, back: float) -> Array:
        return np.array([[back, -self.depth], [0, -self.depth], [0, 0], self.heel, [back, self.heel[1]]])

    def fill_outline(self) -> Array:
        steps = [-self.width] if self.scenario.foundation else []
        floor = np.array([[self.left, self.top], *([x, self.heel[1]] for x in [self.left, *steps])])
        return np.vstack([floor, self.ring.extrados, self.mirrored(floor)])

    def subsoil_outline(self) -> Array:
        assert self.scenario.subsoil
        level, socket = self.heel[1], -self.depth
        half = np.array(
            [
                [0, socket / 2],
                [0, socket],
                [-self.width, socket],
                [-self.width, level],
                [self.left, level],
                [self.left, -self.scenario.subsoil.depth],
            ]
        )
        return np.vstack([half, self.mirrored(half)])

    def blocks(self) -> list[Block]:
        """The left support, the voussoirs, the right support, then the rest."""
        scenario = self.scenario
        ring = [
            Block(f"voussoir {i + 1}", "voussoir", self.span.material, self.ring.mesh(i, self.along, self.through))
            for i in range(self.span.voussoirs)
        ]
        if scenario.foundation:
            mesh = meshing.graded(self.abutment_outline(-self.width), lambda points: np.full(len(points), self.far))
            support = Block("support", "foundation", scenario.foundation.material, mesh)
        else:
            mesh = meshing.rigid(self.abutment_outline(self.left if scenario.fill else -self.width))
            support = Block("support", "support", self.span.material, mesh, fixed=True)
        left, right = self._both_sides(support)
        blocks = [left, *ring, right]
        if scenario.subsoil:
            mesh = meshing.graded(self.subsoil_outline(), self.ground_edge)
            blocks.append(Block("subsoil", "subsoil", scenario.subsoil.material, mesh))
        elif scenario.fill and scenario.foundation:
            floor = self.abutment_outline(self.left)[[0, 1, 3, 4]]
            floor[1:3, 0] = -self.width
            blocks += self._both_sides(Block("floor", "support", self.span.material, meshing.rigid(floor), fixed=True))
        if scenario.fill:
            mesh = meshing.graded(self.fill_outline(), self.fill_edge)
            blocks.append(Block("fill", "fill", scenario.fill.material, mesh, joint="fill"))
        return blocks

    def _both_sides(self, block: Block) -> list[Block]:
        mesh = replace(block.mesh.mirrored(), points=self.mirrored(block.mesh.points)[::-1])
        return [replace(block, name=f"left {block.name}"), replace(block, name=f"right {block.name}", mesh=mesh)]

    def bounded(self, model: Model) -> Model:
        """The model with the bridge's far boundaries and its loaded surface."""
        boundaries, middle = model.boundaries, self.span.span / 2
        sides = [np.array([[x, -1e5], [x, 1e5]]) for x in (self.left, 2 * middle - self.left)]
        surface = np.empty(0, int)
        for index, block in enumerate(model.blocks):
            if block.role in ("fill", "subsoil"):
                for side in sides:
                    boundaries = absorbing(model, boundaries, model.edges_along(index, side), "x", middle - self.left)
            if block.role == "subsoil":
                bottom = block.mesh.points[:, 1].min()
                boundaries = absorbing(model, boundaries, model.edges_along(index, _level(bottom)), "xy", -bottom)
            if block.role == "foundation" and not self.scenario.subsoil:
                base = _nodes(model, model.edges_along(index, _level(-self.depth)))
                boundaries = holding(boundaries, base, "xy")
            if block.role == ("fill" if self.scenario.fill else "voussoir"):
                line = _level(self.top) if self.scenario.fill else self.ring.extrados
                nodes = _nodes(model, model.edges_along(index, line))
                surface = np.concatenate([surface, nodes[np.argsort(model.points[nodes, 0])]])
        return replace(model, boundaries=boundaries, surface=surface)

    def bridge(self) -> Bridge:
        count = self.span.voussoirs
        joints = [BedJoint(i, i + 1, *self.ring.joint(i)) for i in range(count + 1)]
        across = np.array([joint.intrados - joint.extrados for joint in joints])
        return Bridge(self.span.span, self.span.thickness, self.scenario.fill.cover if self.scenario.fill else 0.0, list(range(1, count + 1)), unit(across[1:] + across[:-1]), joints, [(0.0, self.span.span)])


def _level(y: float) -> Array:
    return np.array([[-1e5, y], [1e5, y]])


def _nodes(model: Model, edges: Array) -> Array:
    return np.union1d(model.rim.start[edges], model.rim.end[edges])
