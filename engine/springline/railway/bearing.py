"""The strength of a fill under a load that sinks into it."""

import math

from springline.scenario.schema import Material
from springline.scenario.units import GRAVITY

# The share of the closed-form bearing load below which the fill is taken not to give way. A fill with no tensile
# strength, or under a triangular load, has given way at 0.8 of it.
LEAST_BEARING_SHARE = 0.7
MAY_PUNCH = 0.4  # the share above which a load has punched into the fill over a ring that was giving way


def dilates_less(material: Material) -> bool:
    """Whether a material's dilation is below its friction, so that it yields in bands as thin as the mesh allows."""
    return material.friction is not None and material.dilation < material.friction


def with_davis_strength(material: Material) -> Material:
    """The material with associated flow that stands in for one whose dilation ψ is below its friction φ.

    Its cohesion and tan φ are those given times cos ψ cos φ / (1 − sin ψ sin φ), after Davis (1968).
    """
    if material.friction is None or not dilates_less(material):
        return material
    friction, dilation = math.radians(material.friction), math.radians(material.dilation)
    share = math.cos(dilation) * math.cos(friction) / (1 - math.sin(dilation) * math.sin(friction))
    angle = math.degrees(math.atan(share * math.tan(friction)))
    return material.model_copy(update={"friction": angle, "dilation": angle, "cohesion": share * material.cohesion})


def bearing_pressure(material: Material, width: float, surcharge: float) -> float:
    """The pressure [Pa] under which a smooth strip of this width [m] sinks into deep ground with Davis's strength.

    The terms for cohesion and for the `surcharge` [Pa] are Prandtl's and Reissner's. That for the ground's own weight
    is half of Brinch Hansen's for a rough strip.
    """
    ground = with_davis_strength(material)
    if ground.friction is None:
        return math.inf
    if not ground.friction:
        return (2 + math.pi) * ground.cohesion + surcharge
    angle = math.radians(ground.friction)
    of_surcharge = math.exp(math.pi * math.tan(angle)) * math.tan(math.pi / 4 + angle / 2) ** 2
    of_cohesion = (of_surcharge - 1) / math.tan(angle)
    of_weight = 0.75 * (of_surcharge - 1) * math.tan(angle)
    return of_cohesion * ground.cohesion + of_surcharge * surcharge + of_weight * GRAVITY * ground.density * width / 2
