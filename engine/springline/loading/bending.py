"""The frequencies at which a bridge's rings bend, as against those at which its fill or its piers sway.

A ring's bending shapes are its deflections under the patterns of vertical load to which it yields most. Where one mode
of the model gives most of such a deflection, its frequency counts. Under fill, a shape is often shared among many modes
of the fill, which come and go with the model's extent. Rayleigh's quotient of the shape counts then, as it does not.
"""

import numpy as np
from scipy import linalg

from springline.bridge.parts import Bridge
from springline.model.geometry import Array
from springline.model.model import Model
from springline.solver.arrays.layout import Layout
from springline.solver.arrays.state import State
from springline.solver.linearised import linear
from springline.solver.linearised.eigenproblem import Eigenproblem

SHAPES = 3
MOST_OF_IT = 2 / 3  # of a deflection


def bending_frequencies(layout: Layout, state: State, bridge: Bridge, modes: linear.Vibration) -> list[float]:
    """Three rising frequencies [Hz]. Of several spans, the first is the lowest of any, and the others the highest."""
    model = layout.model
    held = np.zeros(model.points.shape, bool)
    held[layout.nodes] = state.nodes.mobility == 0
    eigenproblem = Eigenproblem(linear.stiffness(layout, state), ~held)
    mass, shapes = np.repeat(model.node_mass, 2)[~held.ravel()], modes.shapes[:, ~held]

    def frequency_under(load: Array) -> float:
        deflection = eigenproblem.solve(load)
        work = load @ deflection
        parts = (shapes @ load) ** 2 / np.maximum(2 * np.pi * modes.frequencies, 1e-9) ** 2
        is_most = (parts > MOST_OF_IT * work) & (parts < 1.01 * work)  # more than all of it is a loose part's round-off
        if is_most.any():
            return float(modes.frequencies[is_most.argmax()])
        return float(np.sqrt(work / (mass @ deflection**2)) / (2 * np.pi))

    of_spans = []
    for rings in bridge.rings_of_spans:
        loads = _vertical_loads(model, [joint.right for joint in rings[0][:-1]])[~held.ravel()]
        _, patterns = linalg.eigh(loads.T @ eigenproblem.solve(loads))
        of_spans.append(sorted(map(frequency_under, (loads @ patterns[:, -SHAPES:]).T)))
    frequencies = np.array(of_spans)
    return [float(frequencies[:, 0].min()), *frequencies[:, 1:].max(axis=0).tolist()]


def _vertical_loads(model: Model, voussoirs: list[int]) -> Array:
    """A column for each voussoir, of a unit force that is spread as its mass is."""
    loads = np.zeros((model.points.size, len(voussoirs)))
    for column, block in enumerate(voussoirs):
        nodes = model.nodes_of(block)
        loads[2 * nodes + 1, column] = model.node_mass[nodes] / model.node_mass[nodes].sum()
    return loads
