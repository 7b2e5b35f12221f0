"""What the methods that do not step in time have in common: loads as many small forces."""

import numpy as np

from springline.model.geometry import Array
from springline.model.model import Model
from springline.railway.traffic.placing import Patch, StandingLoad
from springline.railway.traffic.track import CODE_SLEEPERS, code_share
from springline.scenario.schema import Scenario

PIECES = 400  # into which each footprint is cut


def footprints(scenario: Scenario, patch: Patch) -> list[tuple[float, float, float, bool]]:
    """Return the start, end, force and whether it is triangular, for a patch or for each sleeper that carries it."""
    bearers = [(patch.x, 1.0)]
    if track := scenario.track:
        bearers = [(patch.x + (k - 1) * track.sleeper_spacing, code_share(k)) for k in range(CODE_SLEEPERS)]
    half = patch.length / 2
    return [(x - half, x + half, share * patch.weight, patch.triangular) for x, share in bearers]


def pieces(start: float, end: float, force: float, triangular: bool) -> tuple[Array, Array]:
    """Return the x [m] and the size of each of the small forces into which a footprint is cut."""
    share = (np.arange(PIECES) + 0.5) / PIECES
    shape = 1 - np.abs(2 * share - 1) if triangular else np.ones(PIECES)
    return start + share * (end - start), force * shape / shape.sum()


def surface_forces(scenario: Scenario, model: Model, load: StandingLoad) -> Array:
    """Return a standing load as forces on the model's nodes, of shape (nodes, 2)."""
    forces = np.zeros_like(model.points)
    for footprint in (one for patch in load.patches for one in footprints(scenario, patch)):
        np.subtract.at(forces[:, 1], model.surface, on_the_surface(model, *footprint))
    return forces


def on_the_surface(model: Model, start: float, end: float, force: float, triangular: bool = False) -> Array:
    """Return one footprint as a downward force on each point of the surface."""
    xs = model.points[model.surface, 0]
    x, forces = pieces(start, end, force, triangular)
    on = (x > xs[0]) & (x < xs[-1])
    right = np.searchsorted(xs, x[on])
    to_right = forces[on] * (x[on] - xs[right - 1]) / (xs[right] - xs[right - 1])
    return np.bincount(right - 1, forces[on] - to_right, len(xs)) + np.bincount(right, to_right, len(xs))
