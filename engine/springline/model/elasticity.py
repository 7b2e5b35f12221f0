"""Linear elasticity of the zones as matrices, for what is done outside the time loop."""

import numpy as np
from scipy import sparse

from springline.model.geometry import Array, triangle_areas, turned_left
from springline.model.model import Model
from springline.scenario.schema import Material


def lame(material: Material, plane: str) -> tuple[float, float]:
    """Return the Lamé constants λ and G [Pa] of the in-plane law σ = λ tr(ε) I + 2 G ε."""
    young, poisson = material.young, material.poisson
    divisor = (1 + poisson) * (1 - 2 * poisson) if plane == "strain" else 1 - poisson**2
    return young * poisson / divisor, young / (2 + 2 * poisson)


def zone_moduli(model: Model) -> Array:
    """Return the Lamé constants λ and G [Pa] of every zone, (2, zones)."""
    table = np.array([lame(material, model.plane) for material in model.materials.values()])
    return table[model.zone_material].T


def shape_gradients(points: Array, zones: Array) -> Array:
    """The gradient [1/m] of each corner's shape function, (zones, 3, 2)."""
    opposite = points[zones[:, [2, 0, 1]]] - points[zones[:, [1, 2, 0]]]
    return turned_left(opposite) / (2 * triangle_areas(points, zones))[:, None, None]


def strain_rows(points: Array, zones: Array) -> Array:
    """Rows that give εxx + εyy, εxx − εyy and γxy from a zone's six displacements, (zones, 3, 6)."""
    gradient = shape_gradients(points, zones)
    return np.stack([gradient, gradient * [1, -1], gradient[:, :, ::-1]], axis=1).reshape(-1, 3, 6)


def freedoms(nodes: Array) -> Array:
    """The x and y unknowns of nodes, side by side along the last axis."""
    return (2 * nodes[..., None] + [0, 1]).reshape(*nodes.shape[:-1], 2 * nodes.shape[-1])


def strain_matrices(points: Array, zones: Array) -> list[sparse.csr_array]:
    """The three `strain_rows` as sparse operators on all displacements."""
    rows = strain_rows(points, zones)
    columns = freedoms(zones).ravel()
    starts = np.arange(len(zones) + 1) * 6  # each zone's row has six entries
    shape = (len(zones), points.size)
    return [sparse.csr_array((rows[:, k].ravel(), columns.copy(), starts), shape) for k in range(3)]


def stiffness_matrix(points: Array, zones: Array, lam: Array | float, shear: Array | float) -> sparse.csr_array:
    """Assemble the stiffness matrix [N/m per metre of width] of plain constant-strain triangles."""
    area = triangle_areas(points, zones)
    parts = zip(strain_matrices(points, zones), (lam + shear, shear, shear), strict=True)
    return sparse.csr_array(sum(b.T @ sparse.diags_array(area * modulus) @ b for b, modulus in parts))


def stiffest_mode(model: Model) -> Array:
    """The largest eigenvalue [N/m per metre] of each zone's stiffness matrix."""
    lam, shear = zone_moduli(model)
    rows = strain_rows(model.points, model.zones)
    rows *= np.sqrt(np.stack([lam + shear, shear, shear], axis=1) * model.zone_area[:, None])[:, :, None]
    return np.linalg.eigvalsh(np.einsum("zik,zjk->zij", rows, rows))[:, -1]


def elastic_stress(model: Model, displacement: Array) -> Array:
    """Return the stresses xx, yy, zz and xy [Pa] in every zone, for small displacements."""
    lam, shear = zone_moduli(model)
    operators = strain_matrices(model.points, model.zones)
    volume, stretch, distortion = (operator @ displacement.ravel() for operator in operators)
    mean = (lam + shear) * volume
    zz = lam * volume * (model.plane == "strain")
    return np.stack([mean + shear * stretch, mean - shear * stretch, zz, shear * distortion], axis=1)
