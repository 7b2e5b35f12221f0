"""When a ring deflects too much for a method that keeps its shape."""

from springline.bridge.modulus import ring_moduli
from springline.bridge.parts import Bridge
from springline.model.geometry import length
from springline.model.model import Model

# Of the ring's thickness. On flat bare arches, twice this put the explicit method's load a sixth below the rigid one.
MATERIAL_DROP = 0.015


def crown_drop(model: Model, bridge: Bridge, stress: float) -> float:
    """Return the largest drop [m] of a crown as the rings shorten under a mean `stress` [Pa].

    Each ring is taken as a three-hinged arch, whose crown drops by ε (L² + 4 f²) / 4 f.
    """
    drops = []
    for joints, modulus in zip(bridge.rings, ring_moduli(model, bridge), strict=True):
        first, last = joints[0].intrados, joints[-1].intrados
        span = float(length(last - first))
        rise = max(max(joint.intrados[1] for joint in joints) - (first[1] + last[1]) / 2, bridge.thickness)
        drops.append(stress / modulus.overall * (span**2 + 4 * rise**2) / (4 * rise))
    return max(drops)


def deflects_materially(drop: float, thickness: float) -> bool:
    return drop > MATERIAL_DROP * thickness
