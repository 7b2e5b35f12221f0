"""What is measured on a bridge as it is loaded."""

from dataclasses import dataclass

import numpy as np

from springline.model.bridge import Bridge
from springline.model.geometry import turned_left, unit
from springline.solver.layout import Gauge, Layout

DECK_POINTS = 9  # on each span, at which the surface's acceleration is found


@dataclass(frozen=True)
class Channels:
    """Which of a bridge's gauges are which."""

    radial: slice  # one for each voussoir, inwards
    pressure: slice  # intrados and extrados of each joint
    opening: slice  # likewise
    deck: slice  # upwards

    @property
    def in_history(self) -> slice:
        """Those whose every sample is kept, and not only their peaks."""
        return slice(self.pressure.stop)


def gauge_the_bridge(layout: Layout, bridge: Bridge) -> Channels:
    directions = zip(bridge.voussoirs, bridge.inward, strict=True)
    radial = [layout.centroid_gauge(block, inward) for block, inward in directions]
    groups = [radial, *_across_joints(layout, bridge), _on_the_deck(layout, bridge)]
    layout.set_gauges([gauge for group in groups for gauge in group])
    ends = np.cumsum([0, *map(len, groups)]).tolist()
    return Channels(*map(slice, ends, ends[1:]))


def _across_joints(layout: Layout, bridge: Bridge) -> tuple[list[Gauge], list[Gauge]]:
    """The pressure, and the opening, at both ends of each joint."""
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


def _on_the_deck(layout: Layout, bridge: Bridge) -> list[Gauge]:
    model = layout.model
    xs = np.concatenate([np.linspace(*ends, DECK_POINTS) for ends in bridge.openings])
    nodes = model.surface[np.abs(model.points[model.surface, :1] - xs).argmin(axis=0)]
    return [Gauge(np.array([node]), np.array([[0.0, 1.0]])) for node in nodes]
