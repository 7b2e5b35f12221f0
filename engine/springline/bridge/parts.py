"""Where the parts of a bridge are in its Model, however the Model was made."""

from dataclasses import dataclass, field
from itertools import groupby, pairwise

import numpy as np

from springline.model.geometry import Array, length, turned_left, unit

APPROACH = 0.6  # how far, in spans, a crossing starts before the bridge and ends after it


@dataclass(frozen=True)
class BedJoint:
    left: int  # block
    right: int
    intrados: Array  # the two ends of the part that bears
    extrados: Array
    ring: int = 0  # counts the rings of all spans


@dataclass(frozen=True)
class Movement:
    """A displacement [m] that is imposed on a support before any load comes."""

    nodes: Array
    by: tuple[float, float]


@dataclass(frozen=True)
class Bridge:
    joints: list[BedJoint]  # of each ring in turn, from its left springing to its right one
    openings: list[tuple[float, float]]  # x of each span's intrados springings
    thickness: float  # of the thinnest crown [m]
    cover: float  # of fill over the highest crown [m]
    symmetric: bool = False
    movements: list[Movement] = field(default_factory=list)

    @property
    def span(self) -> float:
        """The distance [m] from the first springing to the last. A position is x over this."""
        return self.openings[-1][1]

    @property
    def shortest_span(self) -> float:
        return min(right - left for left, right in self.openings)

    @property
    def route(self) -> tuple[float, float]:
        """The x [m] at which a crossing starts, and that at which it ends."""
        start, first_span_end = self.openings[0]
        last_span_start, end = self.openings[-1]
        return start - APPROACH * (first_span_end - start), end + APPROACH * (end - last_span_start)

    @property
    def joint_blocks(self) -> tuple[Array, Array]:
        """The block on the left of each joint, and the block on its right."""
        return np.array([joint.left for joint in self.joints]), np.array([joint.right for joint in self.joints])

    @property
    def rings(self) -> list[list[BedJoint]]:
        """The joints, grouped by ring."""
        return [list(joints) for _, joints in groupby(self.joints, lambda joint: joint.ring)]

    @property
    def rings_of_spans(self) -> list[list[list[BedJoint]]]:
        """The rings of each span, from the intrados outwards, each as a list of its joints."""
        spans: list[list[list[BedJoint]]] = [[] for _ in self.openings]
        middles = np.mean(self.openings, axis=1)
        for ring in self.rings:
            middle = (ring[0].intrados[0] + ring[-1].intrados[0]) / 2
            spans[np.abs(middles - middle).argmin()].append(ring)
        return spans

    def _sides(self) -> list[tuple[BedJoint, BedJoint]]:
        """The joints on the left and right of each voussoir."""
        return [(left, right) for left, right in pairwise(self.joints) if left.ring == right.ring]

    @property
    def voussoirs(self) -> list[int]:
        """The block index of each voussoir, in the order of the joints."""
        return [left.right for left, _ in self._sides()]

    @property
    def inward(self) -> Array:
        """Each voussoir's radial direction, towards the opening."""
        chords = np.array([right.extrados - left.extrados for left, right in self._sides()])
        return -turned_left(unit(chords))

    @property
    def joint_depths(self) -> Array:
        return np.array([length(joint.extrados - joint.intrados) for joint in self.joints])
