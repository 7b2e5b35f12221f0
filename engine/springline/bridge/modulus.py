"""The overall modulus of a ring: that of its voussoirs and its joints' springs together.

    1 / E = 1 / E_voussoirs + 1 / (k ℓ)

for joints of normal stiffness k at a spacing ℓ. In plane strain, k ℓ is first multiplied by 1 − ν².
"""

from dataclasses import dataclass, replace

import numpy as np

from springline.bridge.parts import BedJoint, Bridge
from springline.model.geometry import length
from springline.model.model import Law, Model

JOINTS_SHARE = 0.5  # of a ring's shortening that its joints may take, where its overall modulus is given
_OF_VOUSSOIRS = "\N{EN SPACE}(voussoirs"  # in the name of a derived material; nobody types that space


@dataclass(frozen=True)
class RingModulus:
    """The moduli [Pa] of one ring, as means along it."""

    overall: float
    voussoirs: float


def ring_moduli(model: Model, bridge: Bridge) -> list[RingModulus]:
    """Return the moduli that the model has in effect, for each ring of each span."""
    found = []
    for ring in bridge.rings:
        voussoirs = 1 / np.mean([1 / model.materials[model.blocks[joint.right].material].young for joint in ring[:-1]])
        laws = model.laws_between(*np.array([(joint.left, joint.right) for joint in ring]).T)
        stiffness = 1 / np.mean([1 / law.stiffnesses[0] for law in laws])
        overall = 1 / (1 / voussoirs + 1 / (stiffness * _spacing(model, ring)))
        found.append(RingModulus(float(overall), float(voussoirs)))
    return found


def given_name(material: str) -> str:
    """Return the scenario's name for a model's material, which may have been derived from the one given."""
    return material.partition(_OF_VOUSSOIRS)[0]


def with_overall_moduli(model: Model, bridge: Bridge) -> Model:
    """Stiffen voussoirs whose material includes its joints, so that the two together have its modulus.

    Joints that would leave too little to the voussoirs are made stiffer first.
    """
    spacings = {
        joint.right: _spacing(model, ring)
        for ring in bridge.rings
        for joint in ring[:-1]
        if model.materials[model.blocks[joint.right].material].includes_joints
    }
    if not spacings:
        return model
    law = model.joints[Law("masonry")]
    normal, shear = law.stiffnesses
    needed = max(model.materials[model.blocks[block].material].young / gap for block, gap in spacings.items())
    if (factor := needed / JOINTS_SHARE / normal) > 1:
        normal, shear = factor * normal, factor * shear
        law = law.model_copy(update={"normal_stiffness": normal, "shear_stiffness": shear})
    blocks, materials, derived = list(model.blocks), dict(model.materials), dict[tuple[str, float], str]()
    for index, spacing in spacings.items():
        name = blocks[index].material
        young = float(f"{1 / (1 / materials[name].young - 1 / (normal * spacing)):.9g}")
        new = derived.setdefault((name, young), f"{name}{_OF_VOUSSOIRS} {len(derived) + 1})")
        materials[new] = materials[name].model_copy(update={"young": young})
        blocks[index] = replace(blocks[index], material=new)
    return replace(model, blocks=tuple(blocks), materials=materials, joints=model.joints | {Law("masonry"): law})


def with_given_moduli(model: Model) -> Model:
    """Return the model with the scenario's own moduli, for a method whose joints have no springs."""
    return replace(model, materials={name: model.materials[given_name(name)] for name in model.materials})


def _spacing(model: Model, ring: list[BedJoint]) -> float:
    """Return the length [m] of the ring's centre line for each joint, times 1 − ν² in plane strain."""
    middles = np.array([(joint.intrados + joint.extrados) / 2 for joint in ring])
    poisson = model.materials[model.blocks[ring[0].right].material].poisson
    in_plane = 1 - poisson**2 if model.plane == "strain" else 1.0
    return float(in_plane * length(np.diff(middles, axis=0)).sum() / len(ring))
