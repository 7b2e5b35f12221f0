"""A scenario's materials and joints as the rows that the kernels' laws read."""

import math
from collections.abc import Sequence

from springline.model.elasticity import lame
from springline.scenario.keys.joints import Joint
from springline.scenario.schema import Material
from springline.solver.arrays import tables
from springline.solver.constants import UNBREAKABLE


def material_table(materials: Sequence[Material], plane: str) -> tables.Materials:
    """Return the table of materials, in which an elastic one is a Mohr-Coulomb one that nothing can break."""
    table = tables.Materials.zeros(len(materials), cohesion=UNBREAKABLE, tension=UNBREAKABLE, ratio=1, inverse_ratio=1)
    for row, material in enumerate(materials):
        table.lam[row], table.shear[row] = lame(material, plane)
        if material.friction is None:
            continue
        friction = math.radians(material.friction)
        table.cohesion[row] = min(material.cohesion * math.cos(friction), UNBREAKABLE)
        table.tension[row] = min(material.capped_tension, UNBREAKABLE)
        table.friction[row] = math.sin(friction)
        table.dilation[row] = math.sin(math.radians(material.dilation))
        table.ratio[row] = (1 - math.sin(friction)) / (1 + math.sin(friction))
        table.inverse_ratio[row] = 1 / table.ratio[row]
    return table


def joint_table(joints: Sequence[Joint]) -> tables.Joints:
    table = tables.Joints.zeros(len(joints))
    for row, joint in enumerate(joints):
        table.normal_stiffness[row], table.shear_stiffness[row] = joint.stiffnesses
        table.friction[row] = math.tan(math.radians(joint.friction))
        table.cohesion[row] = joint.cohesion
        table.tension[row] = joint.tension
        table.residual_friction[row] = math.tan(math.radians(joint.sliding_friction))
        table.residual_cohesion[row] = joint.residual_cohesion
        table.crushing[row] = min(joint.crushing or UNBREAKABLE, UNBREAKABLE)
        if joint.fracture_energy and joint.sliding_energy:
            table.softens[row] = 1
            table.cracked_opening[row] = _softening_distance(joint.fracture_energy, joint.tension)
            table.cracked_slip[row] = _softening_distance(
                joint.sliding_energy, joint.cohesion - joint.residual_cohesion
            )
    return table


def _softening_distance(energy: float, strength: float) -> float:
    """Return the distance [m] over which a strength [Pa] falls linearly to 0, if that is to take `energy` [J/m²]."""
    return 2 * energy / strength if strength else 0.0
