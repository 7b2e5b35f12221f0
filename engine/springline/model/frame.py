"""The whole model at one moment."""

from dataclasses import dataclass

from springline.model.geometry import Array


@dataclass(frozen=True)
class Frame:
    """The displacements, stresses and contacts at one moment, as arrays in the Model's numbering."""

    time: float  # [s]; in a static series, a count or a load
    displacement: Array  # (nodes, 2) [m]
    velocity: Array  # (nodes, 2) [m/s]
    stress: Array  # (zones, 4) xx, yy, zz, xy [Pa], tension positive
    plastic_strain: Array  # (zones,)
    removed: Array  # (blocks,)
    surface_load: Array  # (surface nodes,) [N per metre] downwards
    contact_point: Array  # (contacts, 2) [m] before anything moved
    contact_displacement: Array  # (contacts, 2) [m]
    contact_force: Array  # (contacts, 2) [N per metre]
    contact_stress: Array  # (contacts, 2) normal, tension positive, and shear [Pa]
    contact_opening: Array  # [m], negative for an overlap
    contact_slip: Array  # [m]
    contact_state: Array  # 0 open, 1 stuck, 2 sliding, 3 bonded
    contact_crushing: Array  # [m] of permanent closure
    contact_bond: Array  # the share of the bond that is left
    damage: Array | None = None  # (nodes,) ζ, from the damage method
