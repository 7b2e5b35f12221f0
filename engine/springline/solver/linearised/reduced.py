"""A linearised model under loads on its surface, as its exact static response and a few damped modes.

    M ü + C u̇ + K u = f,    u = K⁻¹ f + Σ Re(shape · e)

C has Rayleigh's damping and the dashpots of the far boundaries, so the modes are complex. Each follows

    ė = λ e + (b · ḟ) / λ

where λ is its pole and b its participation. It only adds what motion adds, so the modes that are left out lose nothing
of the static response.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from springline.model.geometry import Array
from springline.solver import stability
from springline.solver.arrays.layout import Layout
from springline.solver.arrays.state import State
from springline.solver.linearised import linear
from springline.solver.linearised.eigenproblem import Eigenproblem

FIRST_MODES = 24
MOST_MODES = 300
NEGLIGIBLE = 1e-3  # of the largest strain energy among the boundaries' shapes, below which one is left out


@dataclass(frozen=True)
class ReducedModel:
    """The static response and the damped modes of a model, from loads on its surface to some readings.

    Loads are downwards, at the points of the surface. Readings are those of the rows that it was made for.
    """

    static: Array  # (points, readings) for a unit load
    poles: Array  # [1/s] one of each conjugate pair
    participation: Array  # (points, poles)
    shapes: Array  # (poles, readings)
    highest_frequency: float  # [Hz] up to which no mode is left out


def reduce(
    layout: Layout, state: State, readings: sparse.csr_array, rayleigh: tuple[float, float], frequency: float
) -> ReducedModel:
    """Return the reduced model about a state whose boundaries are released.

    It has the modes up to `frequency` [Hz], if they are not too many.
    """
    free = stability.free_to_move(layout, state)
    ground = sparse.diags_array(state.nodes.spring.ravel())
    eigenproblem = Eigenproblem.of(
        linear.stepped_zone_stiffness(layout) + linear.contact_stiffness(layout, state.contacts) + ground, free
    )
    mass, dashpot = np.repeat(layout.mass, 2)[free.ravel()], layout.model.boundaries.dashpot[layout.nodes][free]
    modes, reached = _modes_up_to(eigenproblem, layout.mass, frequency)
    squares, basis = _normal_modes(
        eigenproblem, mass, np.hstack([modes, _boundary_shapes(eigenproblem, modes, dashpot)])
    )
    damping = np.diag(rayleigh[0] + rayleigh[1] * squares) + basis.T @ (dashpot[:, None] * basis)
    poles, forcing, moving = _complex_modes(np.sqrt(squares), damping)

    loads = np.zeros((*free.shape, len(layout.surface)))
    loads[layout.surface.node, 1, np.arange(len(layout.surface))] = -1
    loads, read = loads[free], readings[:, free.ravel()]
    return ReducedModel(
        static=(read @ eigenproblem.solve(loads)).T,
        poles=poles,
        participation=loads.T @ basis @ forcing.T,
        shapes=(read @ basis @ moving).T,
        highest_frequency=reached,
    )


def _modes_up_to(eigenproblem: Eigenproblem, mass: Array, frequency: float) -> tuple[Array, float]:
    """Return the undamped modes up to a frequency, as columns, and the frequency [Hz] below which none is missing."""
    count, wanted = FIRST_MODES, (2 * np.pi * frequency) ** 2
    while True:
        squares, shapes = eigenproblem.lowest(mass, count)
        if squares[-1] >= wanted or len(squares) < count or count == MOST_MODES:
            break
        # In two dimensions, the number of modes grows at most as the square of the frequency.
        count = min(round(count * np.clip(1.1 * wanted / squares[-1], 1.3, 3)), MOST_MODES)
    kept = shapes[(squares <= wanted) & shapes.any(axis=(1, 2))]
    return kept[:, eigenproblem.free].T, min(frequency, float(np.sqrt(squares[-1]) / (2 * np.pi)))


def _boundary_shapes(eigenproblem: Eigenproblem, modes: Array, dashpot: Array) -> Array:
    """Return the static shapes that the dashpots' forces add to the `modes`. Without them, the boundaries reflect."""
    if not dashpot.any():
        return modes[:, :0]
    forces = dashpot[:, None] * modes
    shapes = eigenproblem.solve(forces) - modes @ (modes.T @ forces)
    energies, mixtures = linalg.eigh(shapes.T @ (eigenproblem.stiffness @ shapes))
    kept = energies > NEGLIGIBLE * energies[-1]
    return shapes @ mixtures[:, kept] / np.sqrt(energies[kept])


def _normal_modes(eigenproblem: Eigenproblem, mass: Array, shapes: Array) -> tuple[Array, Array]:
    """Return ω² and the modes, as columns of unit modal mass, that span the same space as the `shapes`."""
    inverse_squares, mixtures = linalg.eigh(
        shapes.T @ (mass[:, None] * shapes), shapes.T @ (eigenproblem.stiffness @ shapes)
    )
    return 1 / inverse_squares, shapes @ mixtures / np.sqrt(inverse_squares)


def _complex_modes(omega: Array, damping: Array) -> tuple[Array, Array, Array]:
    """Return the poles of q̈ + C q̇ + ω² q = p, what each takes of p (rows), and what each gives to q (columns)."""
    count = len(omega)
    poles, vectors = linalg.eig(np.block([[0 * damping, np.diag(omega)], [-np.diag(omega), -damping]]))
    kept, both_of_a_pair = poles.imag >= 0, np.where(poles.imag > 0, 2, 1)
    forcing = linalg.inv(vectors)[:, count:]
    moving = vectors[:count] / omega[:, None] * both_of_a_pair
    return poles[kept], forcing[kept], moving[:, kept]
