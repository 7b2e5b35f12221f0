"""What the methods that do not step in time have in common: loads as many small forces, and plain frames."""

import numpy as np

from springline.analyses.store import Record
from springline.model.geometry import Array
from springline.model.model import Model
from springline.railway.placing import Patch, StandingLoad
from springline.scenario.schema import Scenario

PIECES = 400  # into which each footprint is cut


def footprints(scenario: Scenario, patch: Patch) -> list[tuple[float, float, float, bool]]:
    """Start, end, force and whether it is triangular: of the patch, or of each sleeper that carries it."""
    bearers = [(patch.x, 1.0)]
    if track := scenario.track:
        sleepers = (np.floor(patch.x / track.sleeper_spacing) + np.arange(-1, 3)) * track.sleeper_spacing
        bearers = [(s, max(0.5 - abs(s - patch.x) / (4 * track.sleeper_spacing), 0)) for s in sleepers]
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


def plain_frame(model: Model, time: float, displacement: Array, **known: Array) -> Record:
    """The fields of a Frame: zero, or no contacts, where they are not known."""
    zones, pairs, single = len(model.zones), np.empty((0, 2)), np.empty(0)
    arrays = {
        "displacement": displacement,
        "velocity": 0 * displacement,
        "stress": np.zeros((zones, 4)),
        "plastic_strain": np.zeros(zones),
        "surface_load": np.zeros(len(model.surface)),
        **dict.fromkeys(("contact_point", "contact_displacement", "contact_force", "contact_stress"), pairs),
        **dict.fromkeys(("contact_opening", "contact_slip", "contact_state"), single),
    }
    frame = {name: np.asarray(values, np.float32) for name, values in (arrays | known).items()}
    return frame | {"time": float(time), "removed": np.zeros(len(model.blocks), bool)}
