"""What is measured on a bridge as it is loaded."""

from dataclasses import dataclass

import numpy as np

from springline.bridge.parts import Bridge
from springline.bridge.permanent import Strip, on_points
from springline.model.geometry import turned_left, unit
from springline.solver.arrays.layout import Gauge, Layout

DECK_POINTS = 9  # on each span, at which the accelerations of the formation and the ring are found
# [m] The usual sleeper spacing. With the track's own, fewer sleepers would give a longer mean, and so a lower peak.
SLEEPER_BAY = 0.6

UP = np.array([0.0, 1.0])


@dataclass(frozen=True)
class Channels:
    """The slice of a bridge's gauges that holds each kind of reading."""

    radial: slice  # one for each voussoir, inwards
    pressure: slice  # intrados and extrados of each joint
    opening: slice  # likewise
    formation: slice  # upwards, over a sleeper bay
    ring: slice  # upwards, at as many places

    @property
    def shaken(self) -> slice:
        """The gauges whose acceleration is found."""
        return slice(self.formation.start, self.ring.stop)

    @property
    def in_history(self) -> slice:
        """The gauges whose every sample is kept, and not only their peaks."""
        return slice(self.pressure.stop)


def gauge_the_bridge(layout: Layout, bridge: Bridge) -> Channels:
    """Give a layout the gauges of a bridge."""
    directions = zip(bridge.voussoirs, bridge.inward, strict=True)
    radial = [layout.centroid_gauge(block, inward) for block, inward in directions]
    places = np.concatenate([np.linspace(*ends, DECK_POINTS) for ends in bridge.openings]).tolist()
    formation = [_over_a_bay(layout, x) for x in places]
    ring = [layout.centroid_gauge(_voussoir_at(layout, bridge, x), UP) for x in places]
    groups = [radial, *_across_joints(layout, bridge), formation, ring]
    layout.set_gauges([gauge for group in groups for gauge in group])
    ends = np.cumsum([0, *map(len, groups)]).tolist()
    return Channels(*map(slice, ends, ends[1:]))


def _across_joints(layout: Layout, bridge: Bridge) -> tuple[list[Gauge], list[Gauge]]:
    """Return the gauges of pressure, and those of opening, at both ends of each joint."""
    model, rim = layout.model, layout.model.rim
    pressure, opening = [], []
    for joint in bridge.joints:
        across = turned_left(unit(joint.intrados - joint.extrados))
        for end in (joint.intrados, joint.extrados):
            left = model.nearest(rim.start[rim.block == joint.left], end)
            right = model.nearest(rim.start[rim.block == joint.right], end)
            pressure.append(Gauge(touching=(left, right)))
            opening.append(Gauge(np.array([left, right]), np.array([-across, across])))
    return pressure, opening


def _over_a_bay(layout: Layout, x: float) -> Gauge:
    """Return a gauge of the surface's mean lift over a sleeper bay centred on x [m]."""
    surface = layout.model.surface
    xs = layout.model.points[surface, 0]
    middle = float(np.clip(x, xs[0], xs[-1]))
    weights = on_points(xs, Strip(middle - SLEEPER_BAY / 2, middle + SLEEPER_BAY / 2, 1.0))
    return Gauge(surface[weights > 0], np.outer(weights[weights > 0] / weights.sum(), UP))


def _voussoir_at(layout: Layout, bridge: Bridge, x: float) -> int:
    return min(bridge.voussoirs, key=lambda block: abs(layout.model.centroids[block, 0] - x))
