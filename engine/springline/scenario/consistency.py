"""Checks that need more than one key of a scenario, but no geometry."""

import math

from springline.scenario.schema import Scenario
from springline.scenario.source import KeyPath


def check_consistency(scenario: Scenario) -> None:
    if not scenario.spans and not scenario.blocks:
        raise scenario.error((), "has nothing to analyse. Add [[spans]] or [[blocks]].")
    _check_materials(scenario)
    _check_bridge(scenario)
    for table in ("blocks", "gauges"):
        seen = set()
        for index, entry in enumerate(getattr(scenario, table)):
            if entry.name.casefold() in seen:
                raise scenario.error((table, index, "name"), "is used twice. Give each its own name.")
            seen.add(entry.name.casefold())
    if scenario.joints.masonry is None and (scenario.spans or len(scenario.blocks) > 1):
        raise scenario.error(("joints", "masonry"), "is missing. Add [joints.masonry] with a friction angle.")
    if scenario.joints.fill is None and (scenario.fill or any(block.joint == "fill" for block in scenario.blocks)):
        raise scenario.error(("joints", "fill"), "is missing. Add [joints.fill] with a friction angle.")


def material_uses(scenario: Scenario) -> list[tuple[KeyPath, str]]:
    """Every key that names a material, with the name."""
    uses: list[tuple[KeyPath, str]] = []
    for table in ("spans", "blocks"):
        uses += [((table, i, "material"), entry.material) for i, entry in enumerate(getattr(scenario, table))]
    for table in ("fill", "foundation", "subsoil"):
        if part := getattr(scenario, table):
            uses.append(((table, "material"), part.material))
    return uses


def _check_materials(scenario: Scenario) -> None:
    for path, name in material_uses(scenario):
        if name not in scenario.materials:
            known = ", ".join(scenario.materials)
            raise scenario.error(path, f"is not a material. Add [materials.{name}], or use one of: {known}.")
        if scenario.plane == "stress" and scenario.materials[name].friction is not None:
            raise scenario.error(("plane",), f'cannot go with the Mohr-Coulomb material {name}. Use "strain".')


def _check_bridge(scenario: Scenario) -> None:
    for table in ("fill", "foundation", "subsoil"):
        if getattr(scenario, table) and not scenario.spans:
            raise scenario.error((table,), "belongs to a bridge. Add [[spans]], or remove it.")
    for index, span in enumerate(scenario.spans):
        if span.rise > span.span / 2 * (1 + 1e-9):
            raise scenario.error(("spans", index, "rise"), f"is beyond a semicircle. Give at most {span.span / 2:g} m.")
        if span.thickness > span.span / 2:
            raise scenario.error(("spans", index, "thickness"), "is over half the span. Give it in metres.")
    if scenario.subsoil:
        if not scenario.foundation:
            raise scenario.error(("subsoil",), "needs a [foundation] to stand on it. Add one, or remove the subsoil.")
        if scenario.subsoil.depth < scenario.foundation.depth * 1.05:
            raise scenario.error(("subsoil", "depth"), "does not reach below the foundation. Make it deeper.")


def scenario_warnings(scenario: Scenario) -> list[str]:
    """What is allowed, but was changed or looks like a slip."""
    warnings = []
    for name, material in scenario.materials.items():
        if not math.isclose(material.tension, material.capped_tension):
            warnings.append(
                f"materials.{name}.tension lies beyond the apex of the yield surface, "
                f"so it is capped at c / tan φ = {material.capped_tension / 1e3:.4g} kPa."
            )
    for name, joint in scenario.joints:
        if joint and 0 < joint.friction < 2:
            warnings.append(f"joints.{name}.friction is {joint.friction:g}°: it is an angle, not a coefficient.")
    return warnings
