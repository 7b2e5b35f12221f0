"""A Model arranged for the kernels: nodes in stepping order, cells in lanes, condensed blocks in chunks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from springline.model.condensation import Condensed, Shape, condense
from springline.model.elasticity import shape_gradients, stiffest_mode
from springline.model.geometry import Array, cross, dot, length, sum_by, unit
from springline.model.model import Model
from springline.solver.arrays import tables
from springline.solver.arrays.inertia import Inertia
from springline.solver.arrays.properties import joint_table, material_table
from springline.solver.constants import LARGEST_PATCH, MOST_STRIPS, REACH, SHORTEST_RAMP, TRAVEL, UNSCALED_SLOWEST
from springline.solver.damping import squeal_times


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


@dataclass(eq=False, repr=False, kw_only=True)
class Layout:
    """The arrays that all cases of a model share, in the order in which the kernels step through them.

    Here "nodes" are those that are stepped, which leaves out the insides of condensed blocks.
    """

    model: Model
    widths: tables.Widths
    materials: tables.Materials
    joints: tables.Joints
    surface: tables.Surface

    nodes: Array  # (nodes,) the number of each in the model
    place: Array  # (model nodes,) the place of each in `nodes`, or -1
    points: Array  # (nodes, 2) [m]
    node_block: Array  # (nodes,)
    plain_nodes: int  # how many come before those with dashpots
    mass: Array  # (nodes,) [kg per metre], true
    zone_stiffness: Array  # (nodes,) [N/m per metre]; no ω² of the zones exceeds its largest ratio to `mass`
    node_layout: tables.NodeLayout
    bodies: tables.Bodies

    meshed: Array  # (model blocks,) whether the zones of each are stepped
    cells: tables.Cells
    corners: tables.Corners
    stepped_zones: Array  # (stepped zones,) the number of each in the model
    zone_place: tuple[Array, Array]  # each (stepped zones,): the row and the lane in the zone tables
    zone_layout: tables.ZoneLayout

    edges: tables.Edges
    face_first: Array  # (faces,) the first edge of each straight face
    face_last: Array  # (faces,) its last edge
    block_reach: Array  # (model blocks,) [m] deeper than this, a node is behind a face, not in it
    travel: float  # [m] that a node may move before contacts are sought again

    shapes: list[Shape]
    condensed: list[Condensed]
    blocks: tables.Blocks
    stiffness: tables.Stiffness
    chunks: tables.Chunks

    # Given by `set_inertia`.
    inertia: Inertia = field(init=False)
    # Given by `set_gauges`.
    gauges: list[Gauge] = field(init=False)
    gauge_layout: tables.GaugeLayout = field(init=False)
    gauge_terms: tables.GaugeTerms = field(init=False)
    counts: tables.Counts = field(init=False)
    # Replaced by `set_mass_scaling`.
    mass_scaling: MassScaling | None = None
    light_modes: tables.LightModes = field(default_factory=lambda: tables.LightModes.zeros(0))

    @cached_property
    def squeal_times(self) -> Array:
        """1 / ω [s] of each of the model's blocks in its own vibration."""
        return squeal_times(self.model)

    @classmethod
    def of(
        cls, model: Model, widths: tables.Widths, condensable: Sequence[int] = (), slowable: Sequence[int] = ()
    ) -> Self:
        """Arrange a model with its true masses and no gauges.

        The `slowable` blocks, and condensed ones too, are slowed only once `scale_masses` has chosen by how much.
        """
        shapes, condensed = condense(model, list(condensable))
        meshed = ~model.fixed
        meshed[[c.block for c in condensed]] = False
        nodes, plain_nodes, bodies = _order_nodes(model, meshed, condensed, slowable)
        place = np.full(len(model.points), -1)
        place[nodes] = np.arange(len(nodes))
        points, node_block = model.points[nodes], model.node_block[nodes]
        mass, zone_stiffness = _lump_masses(model, nodes, [shapes[c.shape] for c in condensed])

        order = _order_cells(model, meshed, widths.lanes)
        cells = tables.Cells.zeros(len(order), nodes=np.where(order[:, None] < 0, 0, place[model.cells[order]]))
        stepped_zones = np.flatnonzero(meshed[model.zone_block])
        zone_place, zone_layout = _lay_out_zones(model, stepped_zones, order, widths)
        corners, corner_counts = _corners_by_node(cells, order, len(nodes))

        blocks, arms = _condensed_blocks(shapes, condensed, points)
        stiffness, chunks = _chunk_blocks(shapes, condensed, blocks, widths)
        face_first = np.flatnonzero(np.diff(model.rim.face, prepend=-1))
        face_last = np.append(face_first[1:], len(model.rim.face)) - 1
        edges = _describe_edges(model, place, face_first, face_last)
        block_reach, travel = _search_distances(model)

        layout = cls(
            model=model,
            widths=widths,
            materials=material_table(list(model.materials.values()), model.plane),
            joints=joint_table(list(model.joints.values())),
            surface=tables.Surface.zeros(
                len(model.surface), node=place[model.surface], x=model.points[model.surface, 0]
            ),
            nodes=nodes,
            place=place,
            points=points,
            node_block=node_block,
            plain_nodes=plain_nodes,
            mass=mass,
            zone_stiffness=zone_stiffness,
            node_layout=_lay_out_nodes(node_block, corner_counts, arms, chunks),
            bodies=bodies,
            meshed=meshed,
            cells=cells,
            corners=corners,
            stepped_zones=stepped_zones,
            zone_place=zone_place,
            zone_layout=zone_layout,
            edges=edges,
            face_first=face_first,
            face_last=face_last,
            block_reach=block_reach,
            travel=travel,
            shapes=shapes,
            condensed=condensed,
            blocks=blocks,
            stiffness=stiffness,
            chunks=chunks,
        )
        layout.set_inertia(Inertia.true(points, mass))
        layout.set_gauges([])
        return layout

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


def _order_nodes(
    model: Model, meshed: Array, condensed: list[Condensed], slowable: Sequence[int]
) -> tuple[Array, int, tables.Bodies]:
    """Return the nodes in stepping order, how many come before those with dashpots, and the slowed blocks.

    The order is: condensed rims, then the other slowed blocks, then plain nodes, then those with dashpots.
    """
    rims = [model.blocks[c.block].mesh.rim + model.first_node[c.block] for c in condensed]
    slowed_meshes = [block for block in slowable if meshed[block]]
    slowed = [*rims, *map(model.nodes_of, slowed_meshes)]
    sizes = np.array([len(nodes) for nodes in slowed] if slowable else [], int)
    bodies = tables.Bodies.zeros(len(sizes), first_node=np.cumsum(sizes) - sizes, nodes=sizes)
    rest = (meshed | model.fixed)[model.node_block] & ~np.isin(model.node_block, slowed_meshes)
    viscous = model.boundaries.dashpot.any(axis=1)
    nodes = np.concatenate([*slowed, np.flatnonzero(rest & ~viscous), np.flatnonzero(rest & viscous)])
    return nodes, len(nodes) - int(np.count_nonzero(rest & viscous)), bodies


def _lump_masses(model: Model, nodes: Array, block_shapes: list[Shape]) -> tuple[Array, Array]:
    """Return each node's mass [kg] and a stiffness [N/m], such that no ω² of the zones exceeds the largest ratio.

    `block_shapes` has the shape of each condensed block.
    """
    stiffest = np.repeat(stiffest_mode(model), 3)
    mass = model.node_mass[nodes]
    stiffness = sum_by(model.zones.ravel(), stiffest, len(model.points))[nodes]
    if block_shapes:
        on_rims = np.concatenate([shape.mass for shape in block_shapes])
        mass[: len(on_rims)] = on_rims + model.carried_mass[nodes[: len(on_rims)]]
        stiffness[: len(on_rims)] = np.concatenate([shape.bound for shape in block_shapes])
    return mass, stiffness


def _order_cells(model: Model, meshed: Array, lanes: int) -> Array:
    """Return the stepped cells in groups of lanes, each of one material. A material's last group is padded with -1."""
    block = model.node_block[model.cells[:, 0]]
    material = np.where(meshed[block], model.cell_material, -1)
    by_name = np.argsort(list(model.materials))  # a stored state does not depend on the order of [materials]
    parts = [np.flatnonzero(material == m) for m in by_name]
    return np.concatenate([np.concatenate([part, np.full(-len(part) % lanes, -1)]) for part in parts])


def _lay_out_zones(
    model: Model, stepped_zones: Array, order: Array, widths: tables.Widths
) -> tuple[tuple[Array, Array], tables.ZoneLayout]:
    """Return the row and the lane of each stepped zone, and the table of zones, for the cells in `order`."""
    lanes, material = widths.lanes, model.cell_material
    place = np.full(len(model.cells), -1)
    place[order[order >= 0]] = np.flatnonzero(order >= 0)
    model_cell, half = np.divmod(model.zone_slot[stepped_zones], 2)
    group, lane = np.divmod(place[model_cell], lanes)
    at = 2 * group + half, lane

    zones = tables.ZoneLayout.zeros(2 * len(order) // lanes, widths)
    gradient = shape_gradients(model.points, model.zones[stepped_zones])
    zones.second_x[at], zones.second_y[at] = gradient[:, 1].T
    zones.third_x[at], zones.third_y[at] = gradient[:, 2].T
    zones.area[at] = area = model.zone_area[stepped_zones]
    zones.material[:] = np.repeat(material[order[::lanes]], 2)
    plastic = np.array([m.friction is not None for m in model.materials.values()])[material[model_cell]]
    zones.mixing[at] = plastic * (1 - area / sum_by(model_cell, area, len(model.cells))[model_cell])
    return at, zones


def _corners_by_node(cells: tables.Cells, order: Array, node_count: int) -> tuple[tables.Corners, Array]:
    """Return the corners of the stepped cells, sorted by node, and the number of them at each node."""
    corners = np.flatnonzero(np.repeat(order >= 0, 4))
    node = cells.nodes.ravel()[corners]
    counts = np.bincount(node, minlength=node_count)
    return tables.Corners.zeros(len(corners), corner=corners[np.argsort(node, kind="stable")]), counts


def _condensed_blocks(shapes: list[Shape], condensed: list[Condensed], points: Array) -> tuple[tables.Blocks, Array]:
    """Return the table of condensed blocks, and each node's arm [m] from the middle of its own, or 0 if it has none."""
    sizes = np.array([len(shapes[c.shape].mass) for c in condensed], int)
    firsts = np.cumsum(sizes) - sizes
    blocks, arms = tables.Blocks.zeros(len(sizes), first_node=firsts, nodes=sizes), np.zeros(points.shape)
    for index, (first, size) in enumerate(zip(firsts, sizes, strict=True)):
        arm = points[first : first + size] - points[first : first + size].mean(axis=0)
        arms[first : first + size] = arm
        blocks.axis[index], blocks.spread[index] = condensed[index].axis, dot(arm, arm).sum()
    return blocks, arms


def _chunk_blocks(
    shapes: list[Shape], condensed: list[Condensed], blocks: tables.Blocks, widths: tables.Widths
) -> tuple[tables.Stiffness, tables.Chunks]:
    """Return the stiffness of each shape, cut into runs of rows, and a chunk for each run of each condensed block."""
    rows = widths.rows
    # Blocks of one shape take their turns on the same rows, which then stay in the processor's cache.
    columns, chunks, used = [np.empty((0, rows))], list[tuple[int, ...]](), 0
    for number, shape in enumerate(shapes):
        size = len(shape.stiffness)
        for row in range(0, size, rows):
            columns.append(np.pad(shape.stiffness[:, row : row + rows], ((0, 0), (0, max(0, row + rows - size)))))
            for index in (i for i, c in enumerate(condensed) if c.shape == number):
                chunks.append((index, blocks.first_node[index] + row // 2, min(rows, size - row) // 2, used))
            used += size
    stiffness = tables.Stiffness.zeros(used, widths, column=np.vstack(columns))
    stiffness.last[np.cumsum([len(part) for part in columns], dtype=int)[1:] - 1] = 1
    block, first_node, nodes, first_column = np.array(chunks, int).reshape(-1, 4).T
    return stiffness, tables.Chunks.zeros(
        len(chunks), block=block, first_node=first_node, nodes=nodes, first_column=first_column
    )


def _lay_out_nodes(node_block: Array, corner_counts: Array, arms: Array, chunks: tables.Chunks) -> tables.NodeLayout:
    """Return the table of nodes, without the columns that `Layout.set_inertia` fills."""
    first_corner = np.cumsum(corner_counts) - corner_counts
    table = tables.NodeLayout.zeros(
        len(node_block), arm=arms, chunk=-1, first_corner=first_corner, corners=corner_counts
    )
    table.last[-1] = 1
    table.chunk[chunks.first_node] = np.arange(len(chunks))
    firsts = _cut_patches(node_block)
    table.patch_nodes[firsts] = np.diff(firsts, append=len(node_block))
    return table


def _cut_patches(node_block: Array) -> Array:
    """Return the first node of each patch: a run of one block's nodes that is short enough for one thread of a GPU."""
    starts = np.flatnonzero(np.diff(node_block, prepend=-1))
    ends = np.append(starts[1:], len(node_block))
    place_in_run = np.arange(len(node_block)) - np.repeat(starts, ends - starts)
    return np.flatnonzero(place_in_run % LARGEST_PATCH == 0)


def _describe_edges(model: Model, place: Array, face_first: Array, face_last: Array) -> tables.Edges:
    rim = model.rim
    start = model.points[rim.start]
    lengths = length(model.points[rim.end] - start)
    first, last = face_first[rim.face], face_last[rim.face]
    edge = np.arange(len(lengths))
    neighbours = np.column_stack([np.maximum(edge - 1, first), np.minimum(edge + 1, last)])
    return tables.Edges.zeros(
        len(lengths),
        start=place[rim.start],
        end=place[rim.end],
        previous=rim.previous,
        tangent=unit(model.points[rim.end[last]] - start[first]),
        length=lengths,
        size=(lengths[:, None] + lengths[neighbours]) / 2,
        before=length(start - start[first]),
        after=length(model.points[rim.end[last]] - model.points[rim.end]),
    )


def _search_distances(model: Model) -> tuple[Array, float]:
    """Return the greatest depth [m] of a contact in each block, and how far a node may move [m] between searches."""
    rim, count = model.rim, len(model.blocks)
    start = model.points[rim.start]
    vector = model.points[rim.end] - start
    lengths = length(vector)
    perimeter = sum_by(rim.block, lengths, count)
    double_area = sum_by(rim.block, cross(start - model.centroids[rim.block], vector), count)
    reach = REACH * np.minimum(perimeter / np.bincount(rim.block), double_area / perimeter)
    reach[model.fixed] = REACH * (double_area / perimeter)[model.fixed]
    return reach, TRAVEL * float(np.percentile(lengths[~model.fixed[rim.block]], 25))
