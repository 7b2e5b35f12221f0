"""When crushing may matter to an answer that leaves it out."""

from springline.scenario.schema import Scenario

HIGH_STRESS = 2e6  # [Pa] a mean across a joint at which ordinary masonry starts to crush at its hinges
STRONGEST = 20e6  # [Pa] over the ring's thickness: no ordinary masonry carries such a load


def strengths(scenario: Scenario) -> list[float]:
    """The crushing strengths [Pa] that are given."""
    return [joint.crushing for _, joint in scenario.joints if joint and joint.crushing]


def is_modelled(method: str) -> bool:
    return method == "limit"


def is_left_out(scenario: Scenario, method: str) -> bool:
    """Whether a strength is given that this method does not use."""
    return bool(strengths(scenario)) and not is_modelled(method)


def may_come_first(scenario: Scenario, method: str, joint_stress: float | None) -> bool:
    """Whether the masonry may crush before a collapse at which a joint carries this mean stress [Pa]."""
    masonry = scenario.joints.masonry
    counted = is_modelled(method) and masonry is not None and masonry.crushing is not None
    return not counted and (joint_stress or 0.0) > HIGH_STRESS


def beyond_any_masonry(scenario: Scenario, thickness: float) -> float:
    """A load [N/m] that would crush the ring, however it came. A search for the collapse load ends there."""
    return max([STRONGEST, *(4 * strength for strength in strengths(scenario))]) * thickness
