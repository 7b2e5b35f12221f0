"""The sizes of a preset's mesh, scaled to suit the bridge."""

import math
from dataclasses import dataclass

from springline.scenario.schema import PRESETS, Mesh, MeshSizes, Scenario

MORE_CELLS = 2  # the most that are added to a preset's cells through a ring or along a voussoir
DEEP_FILL = 2.0  # [m] at the springings. A deeper fill has longer edges over the ring, in proportion.
GROWTH_BEYOND_RING = 0.1  # [m] by which those edges grow for each metre towards the banks
SOFT_GROUND = 0.2e9  # [Pa] the modulus of a subsoil whose edges at a foundation are as short as those of the fill
FINEST_GROUND = 0.7  # the least ratio of those edges to the fill's, however soft the subsoil is
GROWTH_FROM_FOUNDATION = 0.18  # [m] by which the subsoil's edges grow per metre from a foundation's corners
# Cells through a ring and along a voussoir in stages, where nothing is condensed and the thinnest row sets the step.
CELLS_IN_STAGES = {"standard": (4, 2), "fine": (8, 4)}


@dataclass(frozen=True)
class Proportions:
    """The lengths [m] of an arch that its mesh is sized by. The defaults are those for which the presets are given."""

    span: float = 6.4
    thickness: float = 0.22
    voussoir: float = 0.18  # along the ring


def sizes_for(mesh: Mesh, arch: Proportions) -> MeshSizes:
    """The preset's sizes for this arch, except where the scenario gives one.

    A larger voussoir has more cells, so that those at its corners stay as small. A shorter span has smaller zones in
    its fill.
    """
    preset, usual = PRESETS[mesh.preset], Proportions()

    def cells(count: int, larger: float) -> int:
        even = 2 * round(count * math.sqrt(larger) / 2)
        return min(max(even, count), count + MORE_CELLS)

    smaller = min(arch.span / usual.span, 1.0)
    return MeshSizes(
        through=mesh.through or cells(preset.through, arch.thickness / usual.thickness),
        along=mesh.along or cells(preset.along, arch.voussoir / usual.voussoir),
        fill_near=mesh.fill_near or smaller * preset.fill_near,
        fill_far=mesh.fill_far or smaller * preset.fill_far,
    )


def for_stages(scenario: Scenario) -> Scenario:
    """Return the scenario with the numbers of ring cells that `run` uses, unless it gives its own."""
    mesh = scenario.mesh
    through, along = CELLS_IN_STAGES[mesh.preset]
    cells = {"through": mesh.through or through, "along": mesh.along or along}
    return scenario.model_copy(update={"mesh": mesh.model_copy(update=cells)})


def edge_over_the_ring(sizes: MeshSizes, depth: float) -> float:
    """The longest edge [m] of the fill over the ring, where its greatest `depth` [m] is given.

    A swaying ring shears the fill on its haunches, and a heavy load's peak is too low unless the zones there are small.
    """
    return sizes.fill_near * max(1.0, depth / DEEP_FILL)


def edge_under_a_foundation(sizes: MeshSizes, young: float) -> float:
    """Return the edge [m] at a foundation's corners, in a subsoil of this modulus [Pa].

    It is in proportion to the speed of the ground's waves, so that these zones do not set the time step. It is infinite
    if the corners need no smaller zones than the rest.
    """
    edge = sizes.fill_near * max(math.sqrt(young / SOFT_GROUND), FINEST_GROUND)
    return edge if edge < sizes.fill_far / 2 else math.inf
