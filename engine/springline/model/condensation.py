"""Elastic blocks with their interior nodes condensed out (Guyan), so that only the rim is stepped.

The stiffness between rim nodes is exactly that of the whole mesh. The block's mass moves to the rim with its total
and its centroid unchanged. Congruent blocks share one Shape.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import root
from scipy.sparse.linalg import splu

from springline.model.elasticity import freedoms, lame, stiffness_matrix
from springline.model.geometry import Array, length, sides, turned_left, unit
from springline.model.model import Law, Model

MOST_RIM_NODES = 320  # as the matrix is dense. The finest voussoir of [[spans]] has fewer, even with lost mortar.
JOINT_BOUND = 1.25  # joint stiffness at a rim node, per metre of its two edges, as the contact search bounds it


@dataclass(frozen=True)
class Shape:
    """The condensed matrices of a block, in axes whose x runs along its first rim edge."""

    stiffness: Array  # (2 rim, 2 rim) [N/m per metre]
    expansion: Array  # (2 nodes, 2 rim): the displacement of every node from that of the rim
    mass: Array  # (rim,) [kg per metre]
    bound: Array  # (rim,) [N/m per metre]: springs to ground that are together at least as stiff as the block


@dataclass(frozen=True)
class Condensed:
    block: int
    shape: int
    axis: Array  # the shape's x axis in the model


def condense(model: Model, blocks: list[int]) -> tuple[list[Shape], list[Condensed]]:
    """Condense those of `blocks` that are elastic, free and small."""
    shapes: list[Shape] = []
    known: dict[tuple[str, bytes], int] = {}
    condensed = []
    supported = model.boundaries.held | (model.boundaries.dashpot > 0)
    for index in blocks:
        block = model.blocks[index]
        mesh = block.mesh
        elastic = model.materials[block.material].friction is None
        if not elastic or len(mesh.rim) > MOST_RIM_NODES or supported[model.nodes_of(index)].any():
            continue
        axis = unit(mesh.points[mesh.rim[1]] - mesh.points[mesh.rim[0]])
        local = (mesh.points - mesh.points[mesh.rim[0]]) @ np.stack([axis, turned_left(axis)], axis=1)
        key = block.material, (local.round(9) + 0.0).tobytes()  # adding 0 turns −0 into 0
        if key not in known:
            known[key] = len(shapes)
            shapes.append(_shape(model, index, local))
        condensed.append(Condensed(index, known[key], axis))
    return shapes, condensed


def _shape(model: Model, index: int, points: Array) -> Shape:
    block = model.blocks[index]
    rim = block.mesh.rim
    zones = model.zones[model.zone_block == index] - model.first_node[index]
    whole = stiffness_matrix(points, zones, *lame(model.materials[block.material], model.plane)).tocsr()
    expansion = _expansion(whole, freedoms(rim))
    stiffness = expansion.T @ (whole @ expansion)

    # Mass goes where stiffness is, the joints' included, which gives the longest stable step.
    edges = length(sides(points[rim]))
    joints = JOINT_BOUND * max(model.joints[Law(block.joint)].stiffnesses) * (edges + np.roll(edges, 1))
    share = stiffness.diagonal().reshape(-1, 2).sum(axis=1) + joints
    mass = _rim_mass(points, rim, model.own_mass[model.nodes_of(index)], share)

    # Block and joints do not peak in the same mode, so bounding them together is tighter than one at a time.
    with_joints = stiffness + np.diag(np.repeat(joints, 2))
    scale = np.repeat(mass, 2) ** -0.5
    highest = np.linalg.eigvalsh(with_joints * np.outer(scale, scale))[-1]  # ω² [1/s²]
    return Shape(stiffness, expansion, mass, highest * mass - joints)


def _expansion(stiffness: sparse.csr_array, rim: Array) -> Array:
    """Return the matrix that gives all displacements from the rim's, with no force inside: uᵢ = −Kᵢᵢ⁻¹ Kᵢᵣ uᵣ."""
    inner = np.setdiff1d(np.arange(stiffness.shape[0]), rim)
    expansion = np.zeros((stiffness.shape[0], len(rim)))
    expansion[rim, np.arange(len(rim))] = 1
    if len(inner):
        expansion[inner] = -splu(stiffness[inner][:, inner].tocsc()).solve(stiffness[inner][:, rim].toarray())
    return expansion


def _rim_mass(points: Array, rim: Array, lumped: Array, share: Array) -> Array:
    """Return rim masses [kg per metre] nearly in proportion to `share`, with the total and centroid of `lumped`.

    The shares are tilted by an exponential of position. A linear tilt would make some masses negative where the
    stiffness is gathered at one side, as it is beside a joint that has lost its mortar.
    """
    arms = points[rim] - lumped @ points / lumped.sum()  # from the centroid
    arms /= np.abs(arms).max(axis=0)
    share = share / share.sum()

    def tilted(tilt: Array) -> Array:
        return share * np.exp(arms @ tilt)

    tilt = root(lambda tilt: tilted(tilt) @ arms, np.zeros(2), jac=lambda tilt: arms.T * tilted(tilt) @ arms).x
    return lumped.sum() * tilted(tilt) / tilted(tilt).sum()
