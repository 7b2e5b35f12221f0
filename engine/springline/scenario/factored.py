"""A scenario with partial factors on its permanent loads and its crushing strengths, or with other materials."""

from dataclasses import replace
from typing import Any, TypeVar

from springline.scenario.fields import Table
from springline.scenario.reader import as_data, from_source
from springline.scenario.schema import Damping, Material, Scenario

T = TypeVar("T", bound=Table)


def factored(scenario: Scenario, permanent: float, crushing: float) -> Scenario:
    """Return the scenario with all weights multiplied by `permanent` and crushing strengths divided by `crushing`."""
    joints = scenario.joints
    laws = {name: _times(law, 1 / crushing, "crushing") for name, law in joints.usual.items()}
    changes = {
        "materials": {name: _times(material, permanent, "density") for name, material in scenario.materials.items()},
        "permanent": [_times(load, permanent, "force", "pressure", "density") for load in scenario.permanent],
        "track": scenario.track and _times(scenario.track, permanent, "weight", "ballast_density"),
        "joints": joints.model_copy(
            update=laws | {"own": [_times(own, 1 / crushing, "crushing") for own in joints.own]}
        ),
    }
    return changed(scenario, changes, "with its factors")


def with_materials(scenario: Scenario, materials: dict[str, Material], how: str) -> Scenario:
    """The scenario with some of its materials replaced. Its errors say `how` it differs from the user's."""
    return changed(scenario, {"materials": scenario.materials | materials}, how)


def with_damping(scenario: Scenario, damping: Damping) -> Scenario:
    return changed(scenario, {"damping": damping}, "with its assumed damping")


def changed(scenario: Scenario, changes: dict[str, Any], how: str) -> Scenario:
    """The scenario with some of its tables replaced. Its errors say `how` it differs from the user's."""
    data = as_data(scenario.model_copy(update=changes))
    return from_source(replace(scenario.source, label=f"{scenario.source.label} {how}", data=data))


def _times(table: T, factor: float, *keys: str) -> T:
    return table.model_copy(update={key: factor * value for key in keys if (value := getattr(table, key))})
