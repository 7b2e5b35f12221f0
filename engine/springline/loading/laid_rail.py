"""Laying a rail on a bridge's model."""

from springline.bridge.approaches import approaches
from springline.bridge.build import Structure
from springline.bridge.permanent import surcharge
from springline.railway.traffic.track import LaidRail, Rail
from springline.solver.constants import UNBREAKABLE


def laid(rail: Rail, structure: Structure) -> LaidRail:
    model, bridge = structure.model, structure.bridge
    assert bridge
    left, right = model.points[model.surface[[0, -1]], 0].tolist()
    before, after = (rail.easing * approach.easing for approach in approaches(model, bridge))
    return LaidRail(rail, bridge.span / 2, (left, right), (before, after), _most_uplift(structure))


def _most_uplift(structure: Structure) -> float:
    """Return the largest pressure [Pa] by which a lifted rail can relieve the surface.

    It is the weight that lies there, plus half of the fill's tensile strength. Masonry takes any uplift.
    """
    scenario, model = structure.scenario, structure.model
    names = {block.material for block in model.blocks if block.role == "fill"}
    names |= {layer.material for layer in scenario.fill.layers} if scenario.fill else set()
    strengths = [model.materials[name].capped_tension for name in names if model.materials[name].friction is not None]
    return surcharge(scenario) + min(strengths, default=UNBREAKABLE) / 2
