"""The return mapping, reached by straining one held cell in a single step."""

from itertools import permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import nnls

from builders import STONE, assembly, block, box, turned
from springline.solver.loads import Loading
from springline.solver.phases import advance
from springline.solver.readout import read_zones
from verification.solving import laid_out, solve

LAM, SHEAR, COHESION = 1e9 * 0.2 / (1.2 * 0.6), 1e9 / 2.4, 1e5
HOOKE = LAM + 2 * SHEAR * np.eye(3)
STRAINS = st.floats(-2e-3, 1e-3) | st.sampled_from([0.0, 1e-3, -1e-3])  # the last give edges and the apex


def planes(angle):
    """The six Mohr-Coulomb planes and the three of the tension cut-off."""
    sin = np.sin(np.radians(angle))
    return np.array([*permutations([1 + sin, 0, sin - 1]), *np.eye(3)])


@settings(max_examples=300)
@given(
    STRAINS,
    STRAINS,
    st.floats(0, np.pi),
    st.sampled_from([(30, 0), (30, 30), (50, 10), (0, 0)]),
    st.sampled_from([0, 3e4, 1e6]),
)
def test_stress_is_admissible_and_flow_follows_the_active_planes(first, second, angle, angles, tension):
    """These are the conditions that define the solution, so they are checked without solving for it."""
    friction, dilation = angles
    soil = STONE | {
        "friction": friction,
        "dilation": dilation,
        "cohesion": f"{COHESION} Pa",
        "tension": f"{tension} Pa",
    }
    layout, state = laid_out(assembly([block("b", box(0, 0, 1, 1), edge=1)], [], soil))
    axes = turned(np.eye(2), angle)
    state.nodes.set(displacement=layout.points @ axes.T @ np.diag([first, second]) @ axes, held=1)
    solve(layout, advance(layout, state, Loading(), 1e-6, longest_step=1e-6))
    xx, yy, zz, xy = read_zones(layout, state, state.nodes.displacement).stress[0]
    in_axes = axes @ [[xx, xy], [xy, yy]] @ axes.T
    stress = np.append(np.diag(in_axes), zz)
    cap = min(tension, COHESION / np.tan(np.radians(friction))) if friction else tension
    excess = planes(friction) @ stress - ([2 * COHESION * np.cos(np.radians(friction))] * 6 + [cap] * 3)
    assert in_axes[0, 1] == pytest.approx(0, abs=1e-3)
    assert excess.max() < 1e-3
    relief = HOOKE @ (planes(dilation) * (excess > -1e-3)[:, None]).T
    assert nnls(relief / SHEAR, HOOKE @ [first, second, 0] - stress)[1] < 1e-2
