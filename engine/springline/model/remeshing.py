"""A finer mesh of the same blocks: towards the corners of masonry, and wherever the ground yields."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from springline.model import meshing
from springline.model.geometry import Array, triangle_areas
from springline.model.hinged_blocks import HingedBlocks
from springline.model.layers import layered_materials
from springline.model.model import Block, Model
from springline.model.sizes import Proportions, sizes_for
from springline.scenario.schema import Mesh, MeshSizes, Scenario

SHRINKING = 1.5  # the factor by which each round shortens the edges that matter
FIRST_ZONES = 4500  # the zones that the first round puts where the ground yields
FIRST_SHORTEST_EDGE = 0.04  # of the ring's thickness, in the first round
EDGES_UNDER_A_LOAD = 10  # along the length on which it bears, in the first round
MORE_ROWS = 1.25  # the factor by which each round multiplies the cells through a voussoir
MORE_ALONG = 1.1  # the same factor for the cells along a voussoir, which matter less
EDGE_GROWTH = 0.35  # [m] by which edges grow for each metre away from a shorter edge
NEIGHBOURS = 12  # the nearest places to which a short edge spreads at once


@dataclass(frozen=True)
class FinerMesh:
    """The mesh of one round of refinement. With the scenario, it is all that the Model depends on."""

    round: int  # from 1
    places: Array  # (places, 2) [m] in the ground
    edges: Array  # [m] wanted at each

    @property
    def taper(self) -> float:
        """The share of its length over which each end of a uniform load is spread, which is that of a few zones.

        The ground under a sharp end can fail on any scale, so the few zones there would fail first, and too soon.
        """
        return 1 / (EDGES_UNDER_A_LOAD * SHRINKING ** (self.round - 1))

    def sizes(self, mesh: Mesh, arch: Proportions) -> MeshSizes:
        """The sizes of this round. A mesh that is coarser than the standard one is first brought up to it."""
        given, standard = sizes_for(mesh, arch), sizes_for(Mesh(), arch)

        def more(cells: int, times: float) -> int:
            return 2 * round(times**self.round * cells / 2)

        return MeshSizes(
            through=max(given.through, more(standard.through, MORE_ROWS)),
            along=max(given.along, more(standard.along, MORE_ALONG)),
            fill_near=min(given.fill_near, standard.fill_near),
            fill_far=min(given.fill_far, standard.fill_far),
        )


def yielding_zones(model: Model) -> Array:
    """The zones of Mohr-Coulomb ground: those that are meshed again where they yield."""
    is_plastic = np.array([material.friction is not None for material in model.materials.values()])
    is_ground = np.array([not block.fixed and block.role != "voussoir" for block in model.blocks])
    return np.flatnonzero(is_plastic[model.zone_material] & is_ground[model.zone_block])


def finer_mesh(
    model: Model, round: int, thickness: float, strains: list[Array], footprints: list[tuple[float, float]]
) -> FinerMesh:
    """The mesh of a round, from the plastic `strains` of the last model's zones, for a ring of this `thickness` [m].

    The ground is refined under the `footprints` too, each of which is the x [m] of its two ends. A mesh that is too
    coarse to let a load sink in shows no strain that would say so.
    """
    shrunk = SHRINKING ** (round - 1)
    asked = [_where_it_yields(model, strains, FIRST_ZONES * shrunk**2)]
    asked += [_under_footprint(model, *ends, EDGES_UNDER_A_LOAD * shrunk) for ends in footprints]
    places, edges = (np.concatenate(part) for part in zip(*asked, strict=True))
    return FinerMesh(round, places, np.maximum(edges, FIRST_SHORTEST_EDGE * thickness / shrunk))


def _where_it_yields(model: Model, strains: list[Array], count: float) -> tuple[Array, Array]:
    """Return places and edges [m] that share out `count` zones in proportion to strain. All fields count equally."""
    zones = yielding_zones(model)
    area = model.zone_area[zones]
    densities = [strain[zones] / (strain[zones] @ area) for strain in strains if strain[zones].any()]
    density = np.mean(densities, axis=0) if densities else np.zeros(len(zones))  # [1/m²]
    yielded = density > 0
    centres = model.points[model.zones[zones[yielded]]].mean(axis=1)
    return centres, (meshing.TRIANGLE_AREA * count * density[yielded]) ** -0.5


def _under_footprint(model: Model, start: float, end: float, count: float) -> tuple[Array, Array]:
    """Return places and edges [m] for `count` edges under a footprint, and out to where a wedge of fill would rise."""
    width = end - start
    across, down = np.meshgrid(np.linspace(start - width / 2, end + width / 2, 41), np.linspace(0, width / 2, 11))
    places = np.column_stack([across.ravel(), (np.interp(across, *model.points[model.surface].T) - down).ravel()])
    return places, np.full(len(places), width / count)


def remeshed(scenario: Scenario, blocks: list[Block], finer: FinerMesh, sizes: MeshSizes) -> list[Block]:
    """The blocks on a finer mesh. The voussoirs of [[spans]] have theirs already, from its `sizes`."""
    hinged = HingedBlocks(sizes.through)
    asked = _graded_edge(finer.places, finer.edges) if len(finer.places) else None

    def mesh_of(block: Block) -> meshing.BlockMesh:
        mesh = block.mesh
        if block.role not in ("fill", "subsoil"):
            mesh = hinged.mesh(mesh.outline)
            if len(mesh.cells) < len(block.mesh.cells):  # the scenario gives it a finer one of its own
                mesh = block.mesh
        can_yield = scenario.materials[block.material].friction is not None or block.cell_materials is not None
        if asked and can_yield and block.role != "voussoir":
            return _no_coarser(mesh, asked, longest=sizes.fill_far if block.role == "fill" else np.inf)
        return mesh

    found = []
    for block in blocks:
        if block.fixed or (block.role == "voussoir" and scenario.spans):
            found.append(block)
            continue
        mesh = mesh_of(block)
        layers = None if block.cell_materials is None else layered_materials(scenario, mesh)
        found.append(replace(block, mesh=mesh, cell_materials=layers))
    return found


def _no_coarser(mesh: meshing.BlockMesh, asked: meshing.EdgeLength, longest: float) -> meshing.BlockMesh:
    """Return a block's mesh with each edge the shortest of its present one, the one `asked` and the `longest` [m]."""
    triangles = mesh.cells[:, :3]
    centres = mesh.points[triangles].mean(axis=1)
    own = np.sqrt(triangle_areas(mesh.points, triangles) / meshing.TRIANGLE_AREA)
    if np.all(np.minimum(asked(centres), longest) >= own):
        return mesh
    tree = KDTree(centres)

    def edge(points: Array) -> Array:
        _, nearest = tree.query(points, _ranks(3, len(centres)))
        return np.minimum(own[nearest].mean(axis=1), asked(points)).clip(max=longest)

    return meshing.graded(mesh.outline, edge)


def _graded_edge(places: Array, edges: Array) -> meshing.EdgeLength:
    """Return the wanted edge as a function of position: at most each place's edge plus its growth from there."""
    tree = KDTree(places)

    def least(distance: Array, nearest: Array) -> Array:
        return (edges[nearest] + EDGE_GROWTH * distance).min(axis=1)

    neighbours = tree.query(places, _ranks(NEIGHBOURS, len(places)))
    while np.any((spread := least(*neighbours)) < 0.999 * edges):
        edges = spread
    return lambda points: least(*tree.query(points, _ranks(3, len(places))))


def _ranks(wanted: int, available: int) -> list[int]:
    """Return the ranks of the neighbours to ask a KDTree for. A list keeps their axis even if there is only one."""
    return list(range(1, min(wanted, available) + 1))
