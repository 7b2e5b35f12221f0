"""The rings of one span, cut into voussoirs."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from springline.bridge.profiles import Profile
from springline.model.geometry import WIDEST_FACET, Array, turned_left, unit
from springline.model.meshing import BlockMesh, crossed_grid, even_rows, graded_rows
from springline.scenario.keys.spans import Span

LOST_JOINT = 0.01  # [m] the gap that lost mortar leaves at the intrados


@dataclass(frozen=True)
class Ring:
    """The corners of one ring, from its left springing to its right one.

    Each voussoir has `facets` straight faces on the intrados, and as many on the extrados.
    """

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
        """Mesh one voussoir, with the smallest cells at its corners.

        Where mortar is lost, the side is cut back to leave a wedge-shaped gap.
        """
        places = self._places_along(along)
        along = len(places) - 1
        in_gap = max(1, through // 4) if voussoir in self.lost or voussoir + 1 in self.lost else 0  # rows
        inner = self._points_on(self.intrados, voussoir + places)[:, None]
        outer = self._points_on(self.extrados, voussoir + places)[:, None]
        depth = outer - inner
        rows = graded_rows(in_gap + through)
        grid = inner + rows[:, None] * depth

        kinks = []  # places on the rim at which a gap ends
        for end, joint in ((0, voussoir), (along, voussoir + 1)):
            if joint not in self.lost:
                continue
            on_right, lost = end > 0, self.lost[joint]
            # The part that bears has all of its rows. The change fades towards the voussoir's other side.
            at_joint = np.concatenate([lost * even_rows(in_gap)[:-1], lost + (1 - lost) * graded_rows(through)])
            cut_back = np.interp(at_joint, [0, lost], [LOST_JOINT / 2, 0]) * (1 if on_right else -1)
            shift = (at_joint - rows)[:, None] * depth + cut_back[:, None] * turned_left(unit(depth[end, 0]))
            grid += (places if on_right else 1 - places)[:, None, None] * shift
            kinks.append(along + in_gap if on_right else 2 * (along + in_gap + through) - in_gap)
        mesh = crossed_grid(grid, self.facets)
        return replace(mesh, corners=np.sort(np.concatenate([mesh.corners, kinks])).astype(int))

    def _places_along(self, wanted: int) -> Array:
        """Return the borders of cells along a voussoir, from 0 to 1. In the end facets they crowd to its joints."""
        cells = self.cells_along(wanted)
        if self.facets == 1:
            return graded_rows(cells)
        places, in_facet = even_rows(cells), cells // self.facets
        from_joint = graded_rows(2 * in_facet)[:in_facet] * 2 / self.facets
        places[:in_facet], places[-in_facet:] = from_joint, 1 - from_joint[::-1]
        return places

    def _points_on(self, curve: Array, places: Array) -> Array:
        """Points of the intrados or extrados, at places counted in voussoirs from the left springing."""
        corners = np.arange(len(curve))
        return np.stack([np.interp(places * self.facets, corners, axis) for axis in curve.T], axis=1)

    def cells_along(self, wanted: int) -> int:
        """Return the number of cells along a voussoir, rounded up so that every facet has the same number."""
        return math.ceil(wanted / self.facets) * self.facets


def rings_of(span: Span, profile: Profile, origin: Array) -> list[Ring]:
    """Return the rings of a span, from the intrados outwards. Bonded rings act as one."""
    voussoir_angle = (profile.slope[0] - profile.slope[-1]) / span.voussoirs
    facets = math.ceil(voussoir_angle / WIDEST_FACET - 1e-9)  # rounding error must not add a facet
    shares = np.linspace(0, 1, span.voussoirs * facets + 1)
    points, outward = profile.at(shares)
    thickening = (span.springing_thickness or span.thickness) - span.thickness
    thickness = span.thickness + thickening * (2 * shares - 1) ** 2
    is_pointed = span.shape == "pointed" and len(profile.slope) > 2  # at half the span's rise, it is a semicircle
    if is_pointed and span.voussoirs % 2 == 0:  # the two sides meet in a mitre
        slope_at_crown = profile.slope[len(profile.slope) // 2 - 1]
        thickness[len(shares) // 2] /= math.cos(slope_at_crown)
    count = span.rings if span.separated else 1
    curves = [origin + points + outward * thickness[:, None] * k / count for k in range(count + 1)]
    return [Ring(curves[k], curves[k + 1], facets) for k in range(count)]
