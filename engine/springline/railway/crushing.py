"""When crushing may matter to an answer that leaves it out."""

import numpy as np

from springline.bridge.parts import Bridge
from springline.model.geometry import Array
from springline.model.model import Model
from springline.scenario.schema import Scenario

WEAK_MASONRY = 2e6  # [Pa] the crushing strength of soft brick or rubble in lime mortar
STRONGEST = 20e6  # [Pa] over the ring's thickness: no ordinary masonry carries such a load
NOTICEABLE = 0.05  # of a hinge's lever arm. Losing this much has cost bare arches about a tenth of their load.
METHODS_WITH_CRUSHING = ("explicit", "limit")


def strengths(scenario: Scenario) -> list[float]:
    """The crushing strengths [Pa] that are given."""
    return [joint.crushing for joint in scenario.joints.given.values() if joint.crushing]


def joint_strengths(model: Model, bridge: Bridge) -> Array:
    """Return the crushing strength [Pa] of each joint of the rings, which is infinite where none is given."""
    return np.array([law.crushing or np.inf for law in model.laws_between(*bridge.joint_blocks)])


def is_counted(model: Model, bridge: Bridge, method: str = "explicit") -> bool:
    """Whether every joint of the rings can crush."""
    return method in METHODS_WITH_CRUSHING and bool(np.isfinite(joint_strengths(model, bridge)).all())


def lever_arm_lost(scenario: Scenario, mean_stress: float | None) -> float:
    """Return the share of a hinge's lever arm that crushing would take, at this mean stress [Pa] across its joint.

    The strength used is the least of those that are given and that of weak masonry.
    """
    return (mean_stress or 0.0) / weakest_strength(scenario)


def weakest_strength(scenario: Scenario) -> float:
    return min([*strengths(scenario), WEAK_MASONRY])


def exceeds_weak_masonry(stress: float | None) -> bool:
    return (stress or 0.0) > WEAK_MASONRY


def load_beyond_any_masonry(scenario: Scenario, thickness: float) -> float:
    """Return a load [N/m] that would crush the ring however it was applied. A search for collapse ends there."""
    return max([STRONGEST, *(4 * strength for strength in strengths(scenario))]) * thickness
