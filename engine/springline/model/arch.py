"""The ring of one span, cut into voussoirs."""

import math
from dataclasses import dataclass

import numpy as np

from springline.model.geometry import Array
from springline.model.meshing import BlockMesh, crossed_grid
from springline.scenario.schema import Span

WIDEST_FACET = math.radians(5)  # a chord over this angle misses 0.13 % of the ring's area


@dataclass(frozen=True)
class Ring:
    """Corners from the left springing to the right one. Each voussoir has `facets` straight faces on each curve."""

    intrados: Array
    extrados: Array
    facets: int

    @property
    def voussoirs(self) -> int:
        return (len(self.intrados) - 1) // self.facets

    def joint(self, index: int) -> tuple[Array, Array]:
        """The intrados and extrados ends of a joint. Joint 0 is the left springing."""
        return self.intrados[index * self.facets], self.extrados[index * self.facets]

    def mesh(self, voussoir: int, along: int, through: int) -> BlockMesh:
        corners = np.arange(len(self.intrados))
        stations = np.linspace(voussoir, voussoir + 1, self.cells_along(along) + 1) * self.facets
        inner, outer = (
            np.stack([np.interp(stations, corners, axis) for axis in curve.T], axis=1)[:, None]
            for curve in (self.intrados, self.extrados)
        )
        return crossed_grid(inner + np.linspace(0, 1, through + 1)[:, None] * (outer - inner), self.facets)

    def cells_along(self, wanted: int) -> int:
        return math.ceil(wanted / self.facets) * self.facets


def ring_of(span: Span) -> Ring:
    half_angle = 2 * math.atan(2 * span.rise / span.span)
    radius = span.span / 2 / math.sin(half_angle)
    facets = math.ceil(2 * half_angle / span.voussoirs / WIDEST_FACET - 1e-9)
    angle = np.linspace(-half_angle, half_angle, span.voussoirs * facets + 1)
    outward = np.stack([np.sin(angle), np.cos(angle)], axis=1)
    intrados = [span.span / 2, span.rise - radius] + radius * outward
    intrados[[0, -1]] = [[0, 0], [span.span, 0]]
    outward[np.abs(outward) < 1e-12] = 0
    return Ring(intrados, intrados + span.thickness * outward, facets)
