"""The sizes of a preset's mesh, suited to the bridge."""

import math
from dataclasses import dataclass

from springline.scenario.schema import PRESETS, Mesh, MeshSizes

MORE_CELLS = 2  # at most, than a preset has through a ring or along a voussoir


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
