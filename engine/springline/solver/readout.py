"""A state seen in the Model's own numbering: every node's motion, every zone's stress, every contact.

Stress is worked out here from displacements and plastic strain, apart from the kernels, for condensed blocks too.
"""

from dataclasses import dataclass

import numpy as np

from springline.model.elasticity import shape_gradients, zone_moduli
from springline.model.geometry import Array, cross, dot, sum_by
from springline.solver.constants import OPEN
from springline.solver.layout import Layout
from springline.solver.state import State


def _complex(vectors: Array) -> Array:
    return vectors[..., 0] + 1j * vectors[..., 1]


def _vectors(numbers: Array) -> Array:
    return np.stack([numbers.real, numbers.imag], axis=-1)


def block_rotations(layout: Layout, displacement: Array) -> Array:
    """The angle [rad] of the rigid motion that fits each block best."""
    arm = layout.points - layout.model.centroids[layout.node_block]
    moved = arm + displacement - layout.block_mean(displacement)[layout.node_block]
    fit = layout.block_mean(np.stack([dot(arm, moved), cross(arm, moved)], axis=1))
    return np.arctan2(fit[:, 1], fit[:, 0])


def at_all_nodes(layout: Layout, state: State) -> tuple[Array, Array]:
    """Displacement and velocity, with the interiors of condensed blocks following their rims."""
    model = layout.model
    displacement, velocity = np.zeros((2, len(model.points), 2))
    displacement[layout.nodes] = state.nodes.displacement
    velocity[layout.nodes] = state.velocity(layout)
    turns = np.exp(1j * block_rotations(layout, state.nodes.displacement))
    for condensed in layout.condensed:
        nodes = model.nodes_of(condensed.block)
        mesh = model.blocks[condensed.block].mesh
        expansion = layout.shapes[condensed.shape].expansion
        turn = turns[condensed.block]
        frame = turn * _complex(condensed.axis)
        # The expansion is linear, so the block's rigid turn is taken out before it and put back after.
        swing = (turn - 1) * _complex(mesh.points - mesh.points[0])
        for field, rigid in ((displacement, swing), (velocity, 0 * swing)):
            local = _vectors((_complex(field[nodes]) - rigid)[mesh.rim] / frame)
            expanded = np.einsum("ij,j", expansion, local.ravel())
            field[nodes] = _vectors(_complex(expanded.reshape(-1, 2)) * frame + rigid)
    return displacement, velocity


@dataclass(frozen=True)
class ZoneReadout:
    stress: Array  # (zones, 4) xx, yy, zz, xy [Pa] in the model's axes, tension positive
    plastic_strain: Array  # (zones,) √(⅔ εp : εp)
    energy: Array  # (zones,) elastic [J per metre]


def _on_all_zones(layout: Layout, column: Array) -> Array:
    """A column of the solver's zones in the Model's numbering, with 0 where a zone is not stepped."""
    values = np.zeros(len(layout.model.zones))
    values[layout.stepped_zones] = column[layout.zone_place]
    return values


def _strains(layout: Layout, displacement: Array) -> tuple[Array, Array, Array]:
    """Each zone's change of volume, its distortion εxx − εyy + i γxy in its own turned axes, and its turn exp(iθ)."""
    model = layout.model
    moved = _complex(displacement[model.zones])
    moved -= moved[:, :1]
    gradient = _complex(shape_gradients(model.points, model.zones))
    # With complex numbers, the deformation gradient maps ζ to (conformal ζ + anticonformal ζ̄) / 2.
    conformal = 2 + (moved * gradient.conj()).sum(axis=1)
    anticonformal = (moved * gradient).sum(axis=1)
    turn = conformal / np.abs(conformal)
    own_volume = np.abs(conformal) - 2
    cell = model.zone_slot // 2
    cell_volume = np.bincount(cell, own_volume * model.zone_area) / np.bincount(cell, model.zone_area)
    mixed = _on_all_zones(layout, layout.zone_layout.mixing) > 0
    return np.where(mixed, cell_volume[cell], own_volume), anticonformal / turn, turn


def read_zones(layout: Layout, state: State, displacement: Array) -> ZoneReadout:
    """Every zone's stress, plastic strain and energy, given the `displacement` [m] of all the Model's nodes."""
    model, zones = layout.model, state.zones
    plastic_volume = _on_all_zones(layout, zones.plastic_volume)
    plastic_zz = _on_all_zones(layout, zones.plastic_zz)
    plastic_distortion = _on_all_zones(layout, zones.plastic_stretch) + 1j * _on_all_zones(layout, zones.plastic_shear)
    total_volume, total_distortion, turn = _strains(layout, displacement)
    volume = total_volume - plastic_volume
    distortion = total_distortion - plastic_distortion

    lam, shear = zone_moduli(model) * ~model.fixed[model.zone_block]
    mean = (lam + shear) * volume - lam * plastic_zz
    zz = (lam * volume - (lam + 2 * shear) * plastic_zz) * (model.plane == "strain")
    deviator = shear * distortion * turn**2
    return ZoneReadout(
        stress=np.stack([mean + deviator.real, mean - deviator.real, zz, deviator.imag], axis=1),
        plastic_strain=np.sqrt((plastic_volume**2 + np.abs(plastic_distortion) ** 2 + 2 * plastic_zz**2) / 3),
        energy=model.zone_area * (mean * volume + shear * np.abs(distortion) ** 2 - zz * plastic_zz) / 2,
    )


def contact_points(state: State, positions: Array) -> Array:
    """Where each contact lies on its node's side, among nodal `positions`."""
    contacts = state.contacts
    share = contacts.shares[:, :1]
    return (1 - share) * positions[contacts.nodes[:, 0]] + share * positions[contacts.nodes[:, 1]]


def contact_forces_on_blocks(layout: Layout, state: State) -> Array:
    """The total force [N per metre] that other blocks exert on each block."""
    contacts, block = state.contacts, layout.model.rim.block
    force = contacts.force * (contacts.state != OPEN)[:, None]
    count = len(layout.model.blocks)
    return sum_by(block[contacts.rim], force, count) - sum_by(block[contacts.edge], force, count)
