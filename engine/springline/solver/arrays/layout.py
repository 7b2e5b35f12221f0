"""A Model arranged for the kernels: nodes in stepping order, cells in lanes, condensed blocks in chunks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from springline.model.condensation import condense
from springline.model.elasticity import shape_gradients, stiffest_mode
from springline.model.geometry import Array, cross, dot, length, sum_by, unit
from springline.model.model import Model
from springline.solver.arrays import tables
from springline.solver.arrays.inertia import Inertia
from springline.solver.arrays.properties import joint_table, material_table
from springline.solver.constants import LARGEST_PATCH, MOST_STRIPS, REACH, SHORTEST_RAMP, TRAVEL, UNSCALED_SLOWEST


@dataclass(frozen=True)
class Gauge:
    """A reading of Σ weight · displacement over some of the model's nodes, or of the pressure between two blocks."""

    nodes: Array = field(default_factory=lambda: np.empty(0, int))
    weights: Array = field(default_factory=lambda: np.empty((0, 2)))
    touching: tuple[int, int] | None = None  # a rim node of each block


@dataclass(frozen=True)
class SpringCap:
    """An upper limit on the stiffness of a joint's springs."""

    stiffness: float  # [Pa/m]
    frequency_loss: float  # the most that it takes off one of the first three frequencies, as a share


@dataclass(frozen=True)
class MassScaling:
    """The frequencies and the spring cap that `scale_masses` found for a model.

    Its values of ω² are from the largest eigenvalues with every joint closed, with a margin.
    """

    highest_omega_squared: float  # [1/s²] ω², with the slowed masses
    bound_at_rest: float  # [1/s²] the estimate of that from each node's own stiffness
    scaled_omega_squared: float  # ω² with masses that make each node's estimate 1
    slowest: float  # [rad/cycle] the lowest frequency of a relaxation
    fill_springs: SpringCap | None
    swelling: Array  # (bodies,) [1/s²] ω² of each slowed block as it swells evenly, with its true mass


class Layout:
    def __init__(
        self, model: Model, widths: tables.Widths, condensable: Sequence[int] = (), slowable: Sequence[int] = ()
    ) -> None:
        """Arrange a model with its true masses.

        The `slowable` blocks, and condensed ones too, are slowed only once `scale_masses` has chosen by how much.
        """
        self.model, self.widths = model, widths
        self.shapes, self.condensed = condense(model, list(condensable))
        self.mass_scaling: MassScaling | None = None
        self.light_modes = tables.LightModes.zeros(0)
        self._order_nodes(slowable)
        self._group_cells()
        self._cut_patches()
        self._lump_masses()
        self.set_inertia(Inertia.true(self.points, self.mass))
        self._describe_edges()
        self._chunk_blocks()
        self.materials = material_table(list(model.materials.values()), model.plane)
        self.joints = joint_table(list(model.joints.values()))
        self.surface = tables.Surface.zeros(
            len(model.surface), node=self.place[model.surface], x=model.points[model.surface, 0]
        )
        self.set_gauges([])

    def _order_nodes(self, slowable: Sequence[int]) -> None:
        """Order the nodes: condensed rims, then the other slowed blocks, then plain nodes, then those with dashpots."""
        model = self.model
        self.meshed = ~model.fixed  # blocks whose zones are stepped
        self.meshed[[c.block for c in self.condensed]] = False
        rims = [model.blocks[c.block].mesh.rim + model.first_node[c.block] for c in self.condensed]
        meshed = [block for block in slowable if self.meshed[block]]
        slowed = [*rims, *map(model.nodes_of, meshed)]
        sizes = np.array([len(nodes) for nodes in slowed] if slowable else [], int)
        self.bodies = tables.Bodies.zeros(len(sizes), first_node=np.cumsum(sizes) - sizes, nodes=sizes)
        rest = (self.meshed | model.fixed)[model.node_block] & ~np.isin(model.node_block, meshed)
        viscous = model.boundaries.dashpot.any(axis=1)
        self.nodes = np.concatenate([*slowed, np.flatnonzero(rest & ~viscous), np.flatnonzero(rest & viscous)])
        self.place = np.full(len(model.points), -1)  # of each model node in `nodes`
        self.place[self.nodes] = np.arange(len(self.nodes))
        self.points, self.node_block = model.points[self.nodes], model.node_block[self.nodes]
        self.plain_nodes = len(self.nodes) - int(np.count_nonzero(rest & viscous))

    def _group_cells(self) -> None:
        """Put the cells into groups of lanes, each of one material. Empty cells pad a material's last group."""
        model, lanes = self.model, self.widths.lanes
        block = model.node_block[model.cells[:, 0]]
        material = np.where(self.meshed[block], model.cell_material, -1)
        by_name = np.argsort(list(model.materials))  # a stored state does not depend on the order of [materials]
        parts = [np.flatnonzero(material == m) for m in by_name]
        order = np.concatenate([np.concatenate([part, np.full(-len(part) % lanes, -1)]) for part in parts])
        self.cells = tables.Cells.zeros(
            len(order), nodes=np.where(order[:, None] < 0, 0, self.place[model.cells[order]])
        )
        place = np.full(len(model.cells), -1)
        place[order[order >= 0]] = np.flatnonzero(order >= 0)
        self.stepped_zones = np.flatnonzero(self.meshed[model.zone_block])
        model_cell, half = np.divmod(model.zone_slot[self.stepped_zones], 2)
        group, lane = np.divmod(place[model_cell], lanes)
        self.zone_place = at = 2 * group + half, lane  # of each stepped zone in the zone tables

        self.zone_layout = zones = tables.ZoneLayout.zeros(2 * len(order) // lanes, self.widths)
        gradient = shape_gradients(model.points, model.zones[self.stepped_zones])
        zones.second_x[at], zones.second_y[at] = gradient[:, 1].T
        zones.third_x[at], zones.third_y[at] = gradient[:, 2].T
        zones.area[at] = area = model.zone_area[self.stepped_zones]
        zones.material[:] = np.repeat(material[order[::lanes]], 2)
        plastic = np.array([m.friction is not None for m in model.materials.values()])[material[model_cell]]
        zones.mixing[at] = plastic * (1 - area / sum_by(model_cell, area, len(model.cells))[model_cell])

        corners = np.flatnonzero(np.repeat(order >= 0, 4))
        node = self.cells.nodes.ravel()[corners]
        counts = np.bincount(node, minlength=len(self.nodes))
        self.corners = tables.Corners.zeros(len(corners), corner=corners[np.argsort(node, kind="stable")])
        self.node_layout = tables.NodeLayout.zeros(
            len(self.nodes), chunk=-1, first_corner=np.cumsum(counts) - counts, corners=counts
        )
        self.node_layout.last[-1] = 1

    def _cut_patches(self) -> None:
        """Cut each block's nodes into patches: runs that are short enough for one thread of a GPU."""
        starts = np.flatnonzero(np.diff(self.node_block, prepend=-1))
        ends = np.append(starts[1:], len(self.nodes))
        place_in_run = np.arange(len(self.nodes)) - np.repeat(starts, ends - starts)
        firsts = np.flatnonzero(place_in_run % LARGEST_PATCH == 0)
        self.node_layout.patch_nodes[firsts] = np.diff(firsts, append=len(self.nodes))

    def _lump_masses(self) -> None:
        """Give each node a mass [kg] and a stiffness [N/m], such that no ω² of the zones exceeds the largest ratio."""
        model = self.model
        stiffest = np.repeat(stiffest_mode(model), 3)
        self.mass = model.node_mass[self.nodes]
        self.zone_stiffness = sum_by(model.zones.ravel(), stiffest, len(model.points))[self.nodes]
        if self.condensed:
            shapes = [self.shapes[c.shape] for c in self.condensed]
            mass = np.concatenate([shape.mass for shape in shapes])
            self.mass[: len(mass)] = mass + model.carried_mass[self.nodes[: len(mass)]]
            self.zone_stiffness[: len(mass)] = np.concatenate([shape.bound for shape in shapes])

    def _describe_edges(self) -> None:
        model, rim = self.model, self.model.rim
        start = model.points[rim.start]
        vector = model.points[rim.end] - start
        lengths = length(vector)
        self.face_first = np.flatnonzero(np.diff(rim.face, prepend=-1))
        self.face_last = np.append(self.face_first[1:], len(lengths)) - 1
        first, last = self.face_first[rim.face], self.face_last[rim.face]
        place = np.arange(len(lengths))
        neighbours = np.column_stack([np.maximum(place - 1, first), np.minimum(place + 1, last)])
        self.edges = tables.Edges.zeros(
            len(lengths),
            start=self.place[rim.start],
            end=self.place[rim.end],
            previous=rim.previous,
            tangent=unit(model.points[rim.end[last]] - start[first]),
            length=lengths,
            size=(lengths[:, None] + lengths[neighbours]) / 2,
            before=length(start - start[first]),
            after=length(model.points[rim.end[last]] - model.points[rim.end]),
        )
        count = len(model.blocks)
        perimeter = sum_by(rim.block, lengths, count)
        double_area = sum_by(rim.block, cross(start - model.centroids[rim.block], vector), count)
        self.block_reach = REACH * np.minimum(perimeter / np.bincount(rim.block), double_area / perimeter)
        self.block_reach[model.fixed] = REACH * (double_area / perimeter)[model.fixed]
        self.travel = TRAVEL * float(np.percentile(lengths[~model.fixed[rim.block]], 25))

    def _chunk_blocks(self) -> None:
        rows = self.widths.rows
        sizes = np.array([len(self.shapes[c.shape].mass) for c in self.condensed], int)
        firsts = np.cumsum(sizes) - sizes
        self.blocks = tables.Blocks.zeros(len(sizes), first_node=firsts, nodes=sizes)
        for index, (first, size) in enumerate(zip(firsts, sizes, strict=True)):
            arm = self.points[first : first + size] - self.points[first : first + size].mean(axis=0)
            self.node_layout.arm[first : first + size] = arm
            self.blocks.axis[index], self.blocks.spread[index] = self.condensed[index].axis, dot(arm, arm).sum()
        # Blocks of one shape take their turns on the same rows, which then stay in the processor's cache.
        columns, chunks, used = [np.empty((0, rows))], list[tuple[int, ...]](), 0
        for number, shape in enumerate(self.shapes):
            size = len(shape.stiffness)
            for row in range(0, size, rows):
                columns.append(np.pad(shape.stiffness[:, row : row + rows], ((0, 0), (0, max(0, row + rows - size)))))
                for index in (i for i, c in enumerate(self.condensed) if c.shape == number):
                    self.node_layout.chunk[firsts[index] + row // 2] = len(chunks)
                    chunks.append((index, firsts[index] + row // 2, min(rows, size - row) // 2, used))
                used += size
        self.stiffness = tables.Stiffness.zeros(used, self.widths, column=np.vstack(columns))
        self.stiffness.last[np.cumsum([len(part) for part in columns], dtype=int)[1:] - 1] = 1
        block, first_node, nodes, first_column = np.array(chunks, int).reshape(-1, 4).T
        self.chunks = tables.Chunks.zeros(
            len(chunks), block=block, first_node=first_node, nodes=nodes, first_column=first_column
        )

    def set_inertia(self, inertia: Inertia) -> None:
        self.inertia = inertia
        extra, slowed = inertia.slowing - 1, slice(self.bodies.nodes.sum())
        self.node_layout.set(mass=inertia.mass, body=-1, lever=inertia.lever, of_force=extra * inertia.of_mass)
        self.node_layout.set(of_moment=(extra * inertia.of_turning)[:, None] * inertia.lever)
        self.node_layout.body[slowed] = np.repeat(np.arange(len(self.bodies)), self.bodies.nodes)

    def set_mass_scaling(self, mass_scaling: MassScaling, light_modes: Array) -> None:
        """Keep the result of mass scaling, with the shapes of the modes that a relaxation makes lighter.

        `light_modes` is (2 nodes, 2, modes): with the far boundaries held, and then released.
        """
        self.mass_scaling = mass_scaling
        self.light_modes = tables.LightModes.zeros(len(light_modes), x=light_modes[:, 0], y=light_modes[:, 1])
        self.set_gauges(self.gauges)  # new counts tell a device that the layout has changed

    def cycles(self, plain: float) -> float:
        """Return the ramp [cycles] that is as gentle here as `plain` cycles are for a bridge without mass scaling."""
        if self.mass_scaling is None:
            return plain
        return round(min(plain, max(plain * UNSCALED_SLOWEST / self.mass_scaling.slowest, SHORTEST_RAMP)))

    def set_gauges(self, gauges: list[Gauge]) -> None:
        self.gauges = gauges
        counts = np.array([len(gauge.nodes) for gauge in gauges], int)
        self.gauge_layout = tables.GaugeLayout.zeros(len(gauges), first_term=np.cumsum(counts) - counts, terms=counts)
        self.gauge_terms = tables.GaugeTerms.zeros(
            counts.sum(),
            node=self.place[np.concatenate([gauge.nodes for gauge in [Gauge(), *gauges]])],
            weight=np.vstack([gauge.weights for gauge in [Gauge(), *gauges]]),
        )
        self.counts = tables.Counts.zeros(
            1,
            nodes=len(self.nodes),
            condensed_nodes=self.blocks.nodes.sum(),
            slowed_nodes=self.bodies.nodes.sum(),
            plain_nodes=self.plain_nodes,
            bodies=len(self.bodies),
            groups=len(self.zone_layout) // 2,
            blocks=len(self.blocks),
            chunks=len(self.chunks),
            gauges=len(gauges),
            surface=len(self.surface),
            strips=1 if self.widths == tables.CPU_WIDTHS else min(math.isqrt(len(self.nodes)), MOST_STRIPS),
        )

    def weight(self, gravity: tuple[float, float] | Array) -> Array:
        """Return the nodal forces [N] under an acceleration [m/s²]. Fixed blocks weigh nothing."""
        return np.outer(self.mass * ~self.model.fixed[self.node_block], gravity)

    def centroid_gauge(self, block: int, direction: Array) -> Gauge:
        """Return a gauge that reads the displacement of a block's centroid in one direction."""
        own = np.flatnonzero(self.node_block == block)
        return Gauge(self.nodes[own], np.outer(self.mass[own] / self.mass[own].sum(), direction))

    def block_mean(self, values: Array) -> Array:
        """Return the mass-weighted mean over each block of vectors at the stepped nodes."""
        count = len(self.model.blocks)
        total = sum_by(self.node_block, values * self.mass[:, None], count)
        return total / sum_by(self.node_block, self.mass, count)[:, None]
