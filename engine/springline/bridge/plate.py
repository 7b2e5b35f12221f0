"""A rigid loading plate, as a stiff and almost weightless block that is bedded on the surface."""

from dataclasses import replace

import numpy as np

from springline.bridge.parts import Bridge
from springline.model.geometry import Array
from springline.model.meshing import crossed_grid
from springline.model.model import Block, Boundaries, Model
from springline.scenario.schema import Material, Scenario

MATERIAL = "rigid\N{EN SPACE}plate"  # nobody types that space, so it is none of the user's
STIFFER = 30  # times the modulus of what it lies on, which with its thickness makes it rigid
THICKNESS = 0.5  # of its length
DENSITY = 50  # [kg/m³]: a relaxation needs some mass
CELLS = 6  # along it, at least


def with_plate(scenario: Scenario, model: Model, bridge: Bridge) -> Model:
    """Return the model with the loading plate as its last block. The surface stays the bridge's own."""
    underside = _underside(scenario, model, bridge)
    top = underside[:, 1].max() + THICKNESS * np.ptp(underside[:, 0])
    heights = np.linspace(underside[:, 1], top, 3, axis=1)
    grid = np.stack([np.broadcast_to(underside[:, :1], heights.shape), heights], axis=2)
    mesh = crossed_grid(grid, facets=len(underside) - 1)
    beneath = model.blocks[model.node_block[model.nearest(model.surface, underside.mean(axis=0))]]
    young = STIFFER * model.materials[beneath.material].young
    material = Material.model_validate({"density": DENSITY, "young": f"{young!r} Pa", "poisson": 0.2})
    more = ((0, len(mesh.points)), (0, 0))
    return replace(
        model,
        blocks=(*model.blocks, Block("plate", "plate", MATERIAL, mesh)),
        materials=model.materials | {MATERIAL: material},
        boundaries=Boundaries(*(np.pad(column, more) for column in vars(model.boundaries).values())),
    )


def _underside(scenario: Scenario, model: Model, bridge: Bridge) -> Array:
    """Return the points of the surface under the plate, by rising x, with one at each of its kinks."""
    assert scenario.plate
    xs, ys = model.points[model.surface].T
    start, end = scenario.plate.at * bridge.span + scenario.plate.length * np.array([-0.5, 0.5])
    if start < xs[0] or end > xs[-1]:
        low, high = (xs[[0, -1]] + scenario.plate.length * np.array([0.5, -0.5])) / bridge.span
        raise scenario.error(
            ("plate", "at"), f"is off the model. A position is x over the span: {low:.3f} to {high:.3f}."
        )
    least = (end - start) / CELLS / 4
    corners = np.concatenate([block.mesh.outline for block in model.blocks if not block.fixed])
    kinks = np.unique(corners[np.isclose(corners[:, 1], np.interp(corners[:, 0], xs, ys), atol=1e-7), 0].round(9))
    cuts = np.array([start, *kinks[(kinks > start + least) & (kinks < end - least)], end])
    parts = np.ceil(np.diff(cuts) / (end - start) * CELLS - 1e-9).astype(int)
    along = np.concatenate([*map(np.linspace, cuts[:-1], cuts[1:], parts, [False] * len(parts)), [end]])
    return np.column_stack([along, np.interp(along, xs, ys)])


def plate_forces(model: Model) -> Array:
    """Return the nodal forces (nodes, 2) of a unit downward load on the plate.

    They act on its underside, so the plate's height gives them no lever arm.
    """
    mesh = model.blocks[-1].mesh
    xs = mesh.points[mesh.rim, 0]
    underside = mesh.rim[: xs.argmax() + 1]
    stretches = np.diff(mesh.points[underside, 0])
    forces = np.zeros_like(model.points)
    forces[model.first_node[-2] + underside, 1] = (
        -(np.append(stretches, 0) + np.append(0, stretches)) / 2 / stretches.sum()
    )
    return forces
