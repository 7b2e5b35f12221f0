"""Values that are allowed, but so unusual that the unit is probably wrong."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from springline.scenario.schema import Scenario


@dataclass(frozen=True)
class UsualRange:
    """A range, far wider than real bridges need, outside which a value is questioned."""

    least: float
    most: float
    unit: str = "m"
    size: float = 1.0  # of that unit, in SI
    hint: str = "Check the unit."

    def doubt(self, key: str, value: float | None) -> Iterator[str]:
        """Yield a warning if a value in SI units is outside the range. Zero is never questioned."""
        if not value:
            return
        shown = abs(value) / self.size
        if not self.least <= shown <= self.most:
            quantity = f"{shown:g} {self.unit}".strip()
            side = "small" if shown < self.least else "large"
            yield f"{key} is {quantity}, which is unusually {side}. {self.hint}"


def _length(least: float, most: float) -> UsualRange:
    return UsualRange(least, most, hint='A bare length is in metres; others are written as in "330 mm".')


AXLE_LOAD = UsualRange(40, 1000, "kN", 1e3, 'Tonnes are written as in "load (t)".')
AXLE_GAP = UsualRange(0.3, 40, hint='Positions are in metres unless the header says otherwise, as in "position (mm)".')
_LINE_LOAD = UsualRange(0.1, 5000, "kN/m", 1e3)
_SPEED = UsualRange(0, 140, "m/s", hint='A bare speed is in m/s; others are written as in "160 km/h".')
_RATIO = UsualRange(0, 20, "% of critical", 0.01, 'It is a share: write 0.01 or "1 %" for one per cent.')
_DENSITY = UsualRange(500, 4000, "kg/m³")
_MASONRY_MODULUS = UsualRange(0.1, 150, "GPa", 1e9)
_FILL_MODULUS = UsualRange(2, 15_000, "MPa", 1e6)
_FILL_STRENGTH = UsualRange(0.05, 2000, "kPa", 1e3)
_BOND = UsualRange(0.0005, 20, "MPa", 1e6)
_CRUSHING = UsualRange(0.3, 200, "MPa", 1e6)
_JOINT_STIFFNESS = UsualRange(0.2, 20_000, "GPa/m", 1e9)
_FRACTURE_ENERGY = UsualRange(0.0005, 2, "N/mm", 1e3)
_ANGLE = UsualRange(2, math.inf, "°", hint="It is an angle in degrees, not a coefficient.")


def likely_unit_mistakes(scenario: Scenario) -> Iterator[str]:
    """Yield a warning of each value so unusual that its unit is probably wrong.

    Only a bridge is held to a bridge's sizes and materials. Other blocks may be anything.
    """
    for name, joint in scenario.joints.given.items():
        if joint.friction and joint.friction < 2:
            yield f"joints.{name}.friction is {joint.friction:g}°: it is an angle, not a coefficient."
        yield from _ANGLE.doubt(f"joints.{name}.residual_friction", joint.residual_friction)
    for name, material in scenario.materials.items():
        yield from _ANGLE.doubt(f"materials.{name}.friction", material.friction)
    yield from _RATIO.doubt("damping.ratio", scenario.damping.ratio if scenario.damping else None)
    if scenario.is_bridge:
        yield from _sizes(scenario)
        yield from _materials(scenario)
        yield from _joints(scenario)
        yield from _loads(scenario)
        yield from _permanent_loads(scenario)


def _sizes(scenario: Scenario) -> Iterator[str]:
    for number, span in enumerate(scenario.spans, start=1):
        yield from _length(0, 150).doubt(f"spans.{number}.span", span.span)
        yield from _length(0, 80).doubt(f"spans.{number}.rise", span.rise)
        yield from _length(0, 5).doubt(f"spans.{number}.thickness", span.thickness)
        yield from _length(0, 8).doubt(f"spans.{number}.springing_thickness", span.springing_thickness)
    if fill := scenario.fill:
        yield from _length(0, 12).doubt("fill.cover", fill.cover)
        yield from _length(0, 200).doubt("fill.extent", fill.extent)
        for number, layer in enumerate(fill.layers, start=1):
            yield from _length(0, 12).doubt(f"fill.layers.{number}.thickness", layer.thickness)
    if piers := scenario.piers:
        yield from _length(0, 20).doubt("piers.width", piers.width)
        yield from _length(0, 90).doubt("piers.height", piers.height)
    if foundation := scenario.foundation:
        yield from _length(0, 20).doubt("foundation.width", foundation.width)
        yield from _length(0, 90).doubt("foundation.depth", foundation.depth)
    if subsoil := scenario.subsoil:
        yield from _length(0, 90).doubt("subsoil.depth", subsoil.depth)
    for number, defect in enumerate(scenario.defects, start=1):
        yield from _length(0, 0.5).doubt(f"defects.{number}.by", defect.by and math.hypot(*defect.by))


def _materials(scenario: Scenario) -> Iterator[str]:
    drawn = scenario.drawing.layers.values() if scenario.drawing else []
    entries = [*scenario.blocks, *drawn]
    fills = [entry.material for entry in entries if entry.role == "fill"]
    if scenario.fill:
        fills.append(scenario.fill.material)
        fills += [layer.material for layer in scenario.fill.layers]
    masonry = [entry.material for entry in entries if entry.role == "voussoir"]
    masonry += [part.material for part in (*scenario.spans, scenario.piers) if part]
    for name, material in scenario.materials.items():
        yield from _DENSITY.doubt(f"materials.{name}.density", material.density)
        if name in masonry:
            yield from _MASONRY_MODULUS.doubt(f"materials.{name}.young", material.young)
        elif name in fills:
            yield from _FILL_MODULUS.doubt(f"materials.{name}.young", material.young)
            yield from _FILL_STRENGTH.doubt(f"materials.{name}.cohesion", material.cohesion)


def _joints(scenario: Scenario) -> Iterator[str]:
    usual = {"crushing": _CRUSHING, "cohesion": _BOND, "tension": _BOND}
    usual |= dict.fromkeys(("stiffness", "normal_stiffness", "shear_stiffness"), _JOINT_STIFFNESS)
    usual |= dict.fromkeys(("fracture_energy", "shear_fracture_energy"), _FRACTURE_ENERGY)
    for name, joint in scenario.joints.given.items():
        for key, bounds in usual.items():
            yield from bounds.doubt(f"joints.{name}.{key}", getattr(joint, key))


def _permanent_loads(scenario: Scenario) -> Iterator[str]:
    for number, load in enumerate(scenario.permanent, start=1):
        yield from _LINE_LOAD.doubt(f"permanent.{number}.force", load.force)
        yield from UsualRange(0.05, 500, "kPa", 1e3).doubt(f"permanent.{number}.pressure", load.pressure)
        yield from _length(0, 2).doubt(f"permanent.{number}.thickness", load.thickness)
        yield from _DENSITY.doubt(f"permanent.{number}.density", load.density)
    if track := scenario.track:
        yield from UsualRange(0.5, 50, "kN/m", 1e3).doubt("track.weight", track.weight)
        yield from _DENSITY.doubt("track.ballast_density", track.ballast_density)
        yield from _length(1.2, 4).doubt("track.sleeper_length", track.sleeper_length)


def _loads(scenario: Scenario) -> Iterator[str]:
    yield from _LINE_LOAD.doubt("load.magnitude", scenario.load.magnitude)
    yield from _length(0, 20).doubt("load.length", scenario.load.length)
    yield from _length(0.5 if scenario.train.name else 0, 10).doubt("train.width", scenario.train.width)
    yield from _length(0.5, 40).doubt("train.spacing", scenario.train.spacing)
    yield from UsualRange(0.5, 2, "", hint="It is a factor near 1.").doubt("train.alpha", scenario.train.alpha)
    if track := scenario.track:
        yield from _length(0.3, 1).doubt("track.sleeper_spacing", track.sleeper_spacing)
        yield from _length(0.1, 0.5).doubt("track.sleeper_width", track.sleeper_width)
        yield from _length(0, 0.8).doubt("track.ballast_depth", track.ballast_depth)
    yield from UsualRange(0, 100, "m/s", hint='Write "200 km/h", say.').doubt(
        "assessment.line_speed", scenario.assessment.line_speed
    )
    yield from _SPEED.doubt("The highest of sweep.speeds", max(scenario.sweep.speeds))
    for table in ("sweep", "shakedown"):
        loads = getattr(scenario, table).loads or [0]
        for load in sorted({min(loads), max(loads)}):
            yield from _LINE_LOAD.doubt(f"One of {table}.loads", load)
