"""Which layer of a fill each cell is in."""

import numpy as np

from springline.model import meshing
from springline.model.geometry import Array
from springline.scenario.schema import Scenario


def layer_of_cells(mesh: meshing.BlockMesh, thicknesses: list[float]) -> Array:
    """The layer that holds each cell's centre, counted from 0 at the top."""
    corners_of_both_zones = mesh.cells[:, [0, 0, 1, 2, 2, 3]]
    depth = mesh.points[:, 1].max() - mesh.points[corners_of_both_zones, 1].mean(axis=1)
    return np.searchsorted(np.cumsum(thicknesses), depth)


def layered_materials(scenario: Scenario, mesh: meshing.BlockMesh) -> Array:
    """The name of each cell's material, in a mesh of the scenario's fill."""
    fill = scenario.fill
    assert fill
    names = np.array([*(layer.material for layer in fill.layers), fill.material])
    return names[layer_of_cells(mesh, [layer.thickness for layer in fill.layers])]
