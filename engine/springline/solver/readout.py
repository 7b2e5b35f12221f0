"""A state seen in the Model's own numbering: every node's motion, every zone's stress, every contact.

Stress is worked out here from displacements and plastic strain, apart from the kernels, for condensed blocks too.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from springline.model.elasticity import shape_gradients, zone_moduli
from springline.model.geometry import Array, cross, dot, sum_by
from springline.model.model import Model
from springline.solver.arrays.layout import Layout
from springline.solver.arrays.state import State
from springline.solver.constants import BONDED, OPEN


def _complex(vectors: Array) -> Array:
    return vectors[..., 0] + 1j * vectors[..., 1]


def _vectors(numbers: Array) -> Array:
    return np.stack([numbers.real, numbers.imag], axis=-1)


def block_rotations(layout: Layout, displacement: Array) -> Array:
    """Return the angle [rad] of the rigid motion that fits each block best."""
    arm = layout.points - layout.model.centroids[layout.node_block]
    moved = arm + displacement - layout.block_mean(displacement)[layout.node_block]
    fit = layout.block_mean(np.stack([dot(arm, moved), cross(arm, moved)], axis=1))
    return np.arctan2(fit[:, 1], fit[:, 0])


@dataclass(frozen=True)
class _CongruentBlocks:
    """Condensed blocks of one shape, whose matrices are linear and so act after each block's rotation is removed."""

    shape: int
    nodes: Array  # (blocks, nodes) in the Model
    rim: Array  # which of each block's nodes are stepped
    frame: Array  # (blocks, 1) complex: the shape's x axis, as it has turned
    swing: Array  # (blocks, nodes) complex [m]: each node's movement in that rotation

    def deformation(self, field: Array, rigid: Array) -> Array:
        """Return the rims' motion less its `rigid` part, as (blocks, 2 × rim nodes) in the shape's axes.

        `field` is given at the Model's nodes.
        """
        local = (_complex(field[self.nodes[:, self.rim]]) - rigid[:, self.rim]) / self.frame
        return _vectors(local).reshape(len(local), -1)


def _congruent_groups(layout: Layout, state: State) -> Iterator[_CongruentBlocks]:
    model, groups = layout.model, defaultdict(list)
    for condensed in layout.condensed:
        groups[condensed.shape].append(condensed)
    turns = np.exp(1j * block_rotations(layout, state.nodes.displacement))
    for shape, members in groups.items():
        blocks = [condensed.block for condensed in members]
        mesh, turn = model.blocks[blocks[0]].mesh, turns[blocks, None]
        nodes = model.first_node[blocks, None] + np.arange(len(mesh.points))
        frame = turn * _complex(np.array([condensed.axis for condensed in members]))[:, None]
        yield _CongruentBlocks(
            shape, nodes, mesh.rim, frame, (turn - 1) * _complex(model.points[nodes] - model.points[nodes[:, :1]])
        )


def strain_energy(layout: Layout, state: State) -> float:
    """Return the elastic energy [J per metre] of all blocks."""
    displacement = np.zeros_like(layout.model.points)
    displacement[layout.nodes] = state.nodes.displacement
    energy = read_zones(layout, state, displacement, layout.stepped_zones).energy.sum()
    for group in _congruent_groups(layout, state):
        moved = group.deformation(displacement, group.swing).reshape(len(group.nodes), -1, 2)
        strained = (moved - moved[:, :1]).reshape(len(moved), -1)  # a large translation would cost digits
        energy += (strained @ layout.shapes[group.shape].stiffness * strained).sum() / 2
    return float(energy)


def at_all_nodes(layout: Layout, state: State) -> tuple[Array, Array]:
    """Return every node's displacement [m] and velocity [m/s]. The interiors of condensed blocks follow their rims."""
    model = layout.model
    displacement, velocity = np.zeros((2, len(model.points), 2))
    displacement[layout.nodes] = state.nodes.displacement
    velocity[layout.nodes] = state.velocity(layout)
    for group in _congruent_groups(layout, state):
        expansion = layout.shapes[group.shape].expansion
        for field, rigid in ((displacement, group.swing), (velocity, 0 * group.swing)):
            expanded = group.deformation(field, rigid) @ expansion.T
            field[group.nodes] = _vectors(_complex(expanded.reshape(*rigid.shape, 2)) * group.frame + rigid)
    return displacement, velocity


@dataclass(frozen=True)
class ZoneReadout:
    stress: Array  # (zones, 4) xx, yy, zz, xy [Pa] in the model's axes, tension positive
    plastic_strain: Array  # (zones,) √(⅔ εp : εp)
    energy: Array  # (zones,) elastic [J per metre]


@lru_cache(maxsize=1)
def _zone_constants(model: Model) -> tuple[Array, Array]:
    """Return each zone's shape gradients, as complex numbers, and its λ and G [Pa], which are 0 in a fixed block."""
    return _complex(shape_gradients(model.points, model.zones)), zone_moduli(model) * ~model.fixed[model.zone_block]


def _on_all_zones(layout: Layout, column: Array) -> Array:
    """Return a column of the solver's zones in the Model's numbering, with 0 where a zone is not stepped."""
    values = np.zeros(len(layout.model.zones))
    values[layout.stepped_zones] = column[layout.zone_place]
    return values


def _strains(layout: Layout, displacement: Array, which: Array | slice) -> tuple[Array, Array, Array]:
    """Return each zone's volumetric strain, its distortion εxx − εyy + i γxy in its own axes, and its turn exp(iθ)."""
    model = layout.model
    moved = _complex(displacement)[model.zones[which]]
    moved -= moved[:, :1]
    gradient, area = _zone_constants(model)[0][which], model.zone_area[which]
    # With complex numbers, the deformation gradient maps ζ to (conformal ζ + anticonformal ζ̄) / 2.
    conformal = 2 + np.einsum("zk,zk->z", moved, gradient.conj())
    anticonformal = np.einsum("zk,zk->z", moved, gradient)
    size = np.abs(conformal)
    turn = conformal / size
    cell = model.zone_slot[which] // 2
    cell_volume = np.bincount(cell, (size - 2) * area)[cell] / np.bincount(cell, area)[cell]
    mixed = _on_all_zones(layout, layout.zone_layout.mixing)[which] > 0
    return np.where(mixed, cell_volume, size - 2), anticonformal / turn, turn


def read_zones(layout: Layout, state: State, displacement: Array, which: Array | slice = slice(None)) -> ZoneReadout:
    """Return zones' stress, plastic strain and energy, given the `displacement` [m] of the Model's nodes."""
    model, zones = layout.model, state.zones
    plastic_volume, plastic_zz, plastic_stretch, plastic_shear = (
        _on_all_zones(layout, column)[which]
        for column in (zones.plastic_volume, zones.plastic_zz, zones.plastic_stretch, zones.plastic_shear)
    )
    plastic_distortion = plastic_stretch + 1j * plastic_shear
    total_volume, total_distortion, turn = _strains(layout, displacement, which)
    volume = total_volume - plastic_volume
    distortion = total_distortion - plastic_distortion

    lam, shear = _zone_constants(model)[1][:, which]
    mean = (lam + shear) * volume - lam * plastic_zz
    zz = (lam * volume - (lam + 2 * shear) * plastic_zz) * (model.plane == "strain")
    deviator = shear * distortion * turn**2
    return ZoneReadout(
        stress=np.stack([mean + deviator.real, mean - deviator.real, zz, deviator.imag], axis=1),
        plastic_strain=np.sqrt((plastic_volume**2 + np.abs(plastic_distortion) ** 2 + 2 * plastic_zz**2) / 3),
        energy=model.zone_area[which] * (mean * volume + shear * np.abs(distortion) ** 2 - zz * plastic_zz) / 2,
    )


def contact_points(state: State, positions: Array) -> Array:
    """Return where each contact lies [m] on its own node's block, given the nodes' `positions`."""
    contacts = state.contacts
    share = contacts.shares[:, :1]
    return (1 - share) * positions[contacts.nodes[:, 0]] + share * positions[contacts.nodes[:, 1]]


def contact_forces_on_blocks(layout: Layout, state: State) -> Array:
    """Return the total force [N per metre] that other blocks exert on each block."""
    contacts, block = state.contacts, layout.model.rim.block
    force = contacts.force * (contacts.state != OPEN)[:, None]
    count = len(layout.model.blocks)
    return sum_by(block[contacts.rim], force, count) - sum_by(block[contacts.edge], force, count)


def bond_left(layout: Layout, state: State) -> Array:
    """Return the share of its mortar's bond that each contact still has. A dry joint has none."""
    contacts, joints = state.contacts, layout.joints
    mortared = (joints.tension + joints.cohesion > 0)[contacts.joint]
    return mortared * (contacts.state == BONDED) * (1 - contacts.cracked)


def crushed_closure(state: State) -> Array:
    """Return each contact's permanent closure [m]. At a toe, it includes that taken up by the point moving inwards."""
    contacts = state.contacts
    return np.maximum(contacts.crushed, contacts.crushing_work / np.maximum(contacts.strength * contacts.length, 1e-30))
