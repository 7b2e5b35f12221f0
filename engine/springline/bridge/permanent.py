"""Permanent loads as masses on a bridge's surface, so that they have both weight and inertia."""

from dataclasses import dataclass, replace

import numpy as np

from springline.model.geometry import Array
from springline.model.model import Model
from springline.scenario.ballast import ballast_of
from springline.scenario.schema import Scenario
from springline.scenario.units import GRAVITY

POINT_LENGTH = 0.01  # [m] over which a point load bears


@dataclass(frozen=True)
class Strip:
    start: float  # x [m]
    end: float
    pressure: float  # [Pa]

    @property
    def force(self) -> float:
        """The strip's total force [N per metre of width]."""
        return self.pressure * (self.end - self.start)


def surcharge(scenario: Scenario) -> float:
    """Return the pressure [Pa] of surfacing, track and ballast on the whole surface."""
    ballast = ballast_of(scenario)
    surfacing = sum(
        GRAVITY * load.density * load.thickness for load in scenario.permanent if load.density and load.thickness
    )
    return surfacing + (ballast.pressure if ballast else 0.0)


def strips(scenario: Scenario, model: Model) -> dict[int, Strip]:
    """Return the point and strip loads by their index in [[permanent]], cut off at the ends of the model."""
    left, right = model.points[model.surface[[0, -1]], 0].tolist()
    found = {}
    for index, load in enumerate(scenario.permanent):
        if not load.x:
            continue
        start, end = max(min(load.x), left), min(max(load.x), right)
        if start > end or (load.pressure and start == end):
            complaint = f"is off the model, whose surface runs from {left:.3g} to {right:.3g} m."
            raise scenario.error(("permanent", index, "x"), complaint)
        if load.force:
            start, end = max(start - POINT_LENGTH / 2, left), min(end + POINT_LENGTH / 2, right)
        found[index] = Strip(start, end, load.pressure or (load.force or 0.0) / (end - start))
    return found


def overhang_warnings(scenario: Scenario, model: Model) -> list[str]:
    """A warning for each strip that is only partly on the model."""
    return [
        f"permanent.{index + 1} is on the model only from x = {strip.start:.3g} to {strip.end:.3g} m. "
        "The rest of it is taken to bear on the ground beyond."
        for index, strip in strips(scenario, model).items()
        if strip.end - strip.start < np.ptp(scenario.permanent[index].x or []) - 1e-6
    ]


def with_permanent_loads(scenario: Scenario, model: Model) -> Model:
    if not (scenario.permanent or surcharge(scenario)):
        return model
    xs = model.points[model.surface, 0]
    everywhere = Strip(xs[0], xs[-1], surcharge(scenario))
    forces = np.sum([on_points(xs, strip) for strip in (everywhere, *strips(scenario, model).values())], axis=0)
    return replace(model, carried=dict(zip(model.surface.tolist(), (forces / GRAVITY).tolist(), strict=True)))


def on_points(xs: Array, strip: Strip) -> Array:
    """Return forces [N per metre of width] at points of the surface that have the strip's total and its moment."""
    start, end = xs[:-1].clip(strip.start, strip.end), xs[1:].clip(strip.start, strip.end)
    on_stretch = strip.pressure * (end - start)
    to_right = on_stretch * ((start + end) / 2 - xs[:-1]) / np.maximum(np.diff(xs), 1e-12)
    return np.append(on_stretch - to_right, 0) + np.append(0, to_right)
