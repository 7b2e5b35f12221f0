"""The model linearised about a state: zones are elastic, closed contacts are stuck and open ones are absent."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import eigsh

from springline.model.elasticity import freedoms, strain_matrices, zone_moduli
from springline.model.geometry import Array, turned_left
from springline.solver.constants import OPEN
from springline.solver.layout import Layout
from springline.solver.state import State


@dataclass(frozen=True)
class Vibration:
    frequencies: Array  # [Hz], rising
    shapes: Array  # (modes, nodes, 2) in the Model's numbering, with unit modal mass
    vertical_mass_share: Array


def stiffness(layout: Layout, state: State) -> sparse.csr_array:
    """Over all the Model's nodes, the interiors of condensed blocks too."""
    model, contacts = layout.model, state.contacts
    lam, shear = zone_moduli(model) * model.zone_area * ~model.fixed[model.zone_block]
    volume, stretch, distortion = strain_matrices(model.points, model.zones)
    mixing, cell = np.zeros(len(model.zones)), model.zone_slot // 2
    mixing[layout.stepped_zones] = layout.zone_layout.mixing[layout.zone_place]
    partner = np.where(mixing > 0, np.searchsorted(cell, cell) + 1 - model.zone_slot % 2, np.arange(len(cell)))
    volume = volume + sparse.diags_array(mixing) @ (volume[partner] - volume)
    parts = [(volume, lam + shear), (stretch, shear), (distortion, shear)]

    own, end = contacts.shares.T
    weights = np.stack([1 - own, own, end - 1, -end], axis=1)
    rows, columns = (
        np.repeat(np.arange(len(contacts)), 8),
        freedoms(layout.nodes[contacts.nodes]).ravel(),
    )
    closed = contacts.length * (contacts.state != OPEN)
    for direction, springs in (
        (contacts.normal, layout.joints.normal_stiffness),
        (turned_left(contacts.normal), layout.joints.shear_stiffness),
    ):
        entries = (weights[:, :, None] * direction[:, None, :]).ravel()
        opening = sparse.csr_array((entries, (rows, columns)), (len(contacts), model.points.size))
        parts.append((opening, closed * springs[contacts.joint]))
    ground = np.zeros(model.points.shape)
    ground[layout.nodes] = state.nodes.spring
    return sparse.csr_array(
        sum((b.T @ sparse.diags_array(k) @ b for b, k in parts), sparse.diags_array(ground.ravel()))
    )


def vibration(layout: Layout, state: State, count: int) -> Vibration:
    """The lowest modes about a state that has been relaxed."""
    model = layout.model
    held = np.zeros(model.points.shape, bool)
    held[layout.nodes] = state.nodes.mobility == 0
    free = np.flatnonzero(~held)
    mass = np.repeat(model.node_mass, 2)[free]
    count = min(count, len(free) - 1)
    start = np.random.default_rng(0).normal(size=len(free))
    # The shift below zero keeps the matrix regular when a part is loose.
    squares, vectors = eigsh(
        stiffness(layout, state)[free][:, free].tocsc(), count, sparse.diags_array(mass), -1.0, v0=start
    )
    order = np.argsort(squares)
    shapes: Array = np.zeros((count, model.points.size))
    shapes[:, free] = vectors[:, order].T
    shapes *= np.sign(shapes[np.arange(count), np.abs(shapes).argmax(axis=1)])[:, None]
    shapes = shapes.reshape(count, -1, 2)
    share = (shapes[:, :, 1] * model.node_mass).sum(axis=1) ** 2 / model.node_mass[~held[:, 1]].sum()
    return Vibration(np.sqrt(squares[order].clip(0)) / (2 * np.pi), shapes, share)


def lowest_frequency(layout: Layout, modes: Vibration, mass: Array) -> float:
    """The lowest angular frequency that these modes would have with other nodal masses."""
    modal_mass = (modes.shapes[:, layout.nodes] ** 2 * mass[:, None]).sum(axis=(1, 2))
    return float((2 * np.pi * modes.frequencies / np.sqrt(modal_mass)).min())
