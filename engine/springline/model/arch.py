"""The rings of one span, cut into voussoirs."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from springline.model.geometry import Array, turned_left, unit
from springline.model.meshing import BlockMesh, crossed_grid
from springline.model.profiles import Profile
from springline.scenario.spans import Span

WIDEST_FACET = math.radians(5)  # a chord over this angle misses 0.13 % of the ring's area
LOST_JOINT = 0.01  # [m] the gap that lost mortar leaves at the intrados


@dataclass(frozen=True)
class Ring:
    """Corners from the left springing to the right one. Each voussoir has `facets` straight faces on each curve."""

    intrados: Array
    extrados: Array
    facets: int
    lost: dict[int, float] = field(default_factory=dict)  # by joint, the share of its depth that has no mortar

    @property
    def voussoirs(self) -> int:
        return (len(self.intrados) - 1) // self.facets

    def joint(self, index: int) -> tuple[Array, Array]:
        """The intrados and extrados ends of the part of a joint that bears. Joint 0 is the left springing."""
        inner, outer = self.intrados[index * self.facets], self.extrados[index * self.facets]
        return inner + self.lost.get(index, 0) * (outer - inner), outer

    def mesh(self, voussoir: int, along: int, through: int) -> BlockMesh:
        """Where mortar is lost, the voussoir's side is cut back to leave a wedge-shaped gap."""
        along = self.cells_along(along)
        through = max(through, 2) if self.lost.keys() & {voussoir, voussoir + 1} else through
        places, corners = np.linspace(0, 1, along + 1), np.arange(len(self.intrados))
        inner, outer = (
            np.stack([np.interp((voussoir + places) * self.facets, corners, axis) for axis in curve.T], axis=1)[:, None]
            for curve in (self.intrados, self.extrados)
        )
        rows, even = np.arange(through + 1), np.linspace(0, 1, through + 1)
        grid, kinks = inner + even[:, None] * (outer - inner), []
        for end, joint in ((0, voussoir), (along, voussoir + 1)):
            if joint in self.lost:
                row = int(np.clip(round(self.lost[joint] * through), 1, through - 1))
                rise = np.interp(rows, [0, row, through], [0, self.lost[joint], 1]) - even
                back = np.interp(rows, [0, row], [LOST_JOINT / 2, 0]) * (1 if end else -1)
                depth, share = (outer - inner)[end, 0], (places if end else 1 - places)[:, None, None]
                grid += share * (rise[:, None] * (outer - inner))
                grid[end] += back[:, None] * turned_left(unit(depth))
                kinks.append(along + row if end else 2 * (along + through) - row)
        mesh = crossed_grid(grid, self.facets)
        return replace(mesh, corners=np.sort(np.concatenate([mesh.corners, kinks])).astype(int))

    def cells_along(self, wanted: int) -> int:
        return math.ceil(wanted / self.facets) * self.facets


def rings_of(span: Span, profile: Profile, origin: Array) -> list[Ring]:
    """From the intrados outwards. Bonded rings act as one."""
    facets = math.ceil((profile.slope[0] - profile.slope[-1]) / span.voussoirs / WIDEST_FACET - 1e-9)
    shares = np.linspace(0, 1, span.voussoirs * facets + 1)
    points, outward = profile.at(shares)
    thickness = span.thickness + ((span.springing_thickness or span.thickness) - span.thickness) * (2 * shares - 1) ** 2
    if span.shape == "pointed" and span.voussoirs % 2 == 0:  # the two sides meet in a mitre
        thickness[len(shares) // 2] /= math.cos(profile.slope[len(profile.slope) // 2 - 1])
    count = span.rings if span.separated else 1
    curves = [origin + points + outward * thickness[:, None] * k / count for k in range(count + 1)]
    return [Ring(curves[k], curves[k + 1], facets) for k in range(count)]
