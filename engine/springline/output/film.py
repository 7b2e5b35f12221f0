"""Frames: the whole model at one moment, in the Model's numbering."""

from dataclasses import dataclass

from springline.model.geometry import Array
from springline.model.model import Model


@dataclass(frozen=True)
class Frame:
    time: float  # [s]; in a static film, a count or a load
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
    damage: Array | None = None  # (nodes,) ζ, from the damage method


@dataclass(frozen=True)
class Film:
    name: str
    frames: list[Frame]
    clock: str = "time (s)"  # what Frame.time counts
    from_first: bool = False  # whether pictures show movement since the first frame, not since the unloaded state
    model: Model | None = None  # if it is not the result's own
