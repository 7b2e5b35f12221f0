"""What the methods that do not step in time have in common: loads as many small forces."""

import numpy as np

from springline.model.geometry import Array
from springline.model.model import Model
from springline.railway.placing import Patch, StandingLoad
from springline.railway.track import SLEEPERS_LOADED, loaded_sleeper, sleeper_share
from springline.scenario.schema import Scenario

PIECES = 400  # into which each footprint is cut


def footprints(scenario: Scenario, patch: Patch) -> list[tuple[float, float, float, bool]]:
    """Start, end, force and whether it is triangular: of the patch, or of each sleeper that carries it."""
    bearers = [(patch.x, 1.0)]
    if track := scenario.track:
        spacing = track.sleeper_spacing
        sleepers = [loaded_sleeper(np.floor(patch.x / spacing), spacing, number) for number in range(SLEEPERS_LOADED)]
        bearers = [(x, sleeper_share(x - patch.x, spacing)) for x in sleepers]
    half = patch.length / 2
    return [(x - half, x + half, share * patch.weight, patch.triangular) for x, share in bearers if share]


def pieces(start: float, end: float, force: float, triangular: bool) -> tuple[Array, Array]:
    """A patch as the x and the size of small forces."""
    share = (np.arange(PIECES) + 0.5) / PIECES
    shape = 1 - np.abs(2 * share - 1) if triangular else np.ones(PIECES)
    return start + share * (end - start), force * shape / shape.sum()


def surface_forces(scenario: Scenario, model: Model, load: StandingLoad) -> Array:
    """As forces on the model's nodes, (nodes, 2)."""
    xs, forces = model.points[model.surface, 0], np.zeros_like(model.points)
    for footprint in (one for patch in load.patches for one in footprints(scenario, patch)):
        x, force = pieces(*footprint)
        on = (x > xs[0]) & (x < xs[-1])
        right = np.searchsorted(xs, x[on])
        share = (x[on] - xs[right - 1]) / (xs[right] - xs[right - 1])
        np.subtract.at(forces[:, 1], model.surface[right - 1], force[on] * (1 - share))
        np.subtract.at(forces[:, 1], model.surface[right], force[on] * share)
    return forces
