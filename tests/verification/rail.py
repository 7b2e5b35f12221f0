"""The rail, and a moving axle from the rail down to the formation's acceleration, against closed forms."""

import numpy as np

import springline
from builders import assembly, block, box
from springline.railway.traffic.track import LaidRail, Rail
from springline.solver.loads import Loading, Traffic
from springline.solver.phases import advance
from verification.solving import Row, laid_out, solve

RIGIDITY, SEAT, SPACING = 210e9 * 3038e-8, 44e6, 0.6  # [N m², N/m, m] of 60E1 on the usual seats
REACH = (4 * RIGIDITY * SPACING / SEAT) ** 0.25  # [m] the characteristic length of that rail on an even bed


def rail_on_a_bed(quick):
    """What the kernels put on each sleeper bay, against a beam on an elastic bed (Hetényi, 1946)."""
    layout, state = laid_out(assembly([block("slab", box(0, 0, 12, 0.3), edge=0.1)], []), surface=0.3)
    rail = LaidRail(Rail(3038e-8, SEAT, SPACING), 6.0, (0.0, 12.0), (0.0, 0.0), 1e9)
    solve(
        layout,
        advance(layout, state, Loading(traffic=Traffic(np.zeros(1), np.ones(1), 0.3, head=6.0, rail=rail)), 1e-6),
    )
    rows = []
    for bays, name in ((0, "the bay under an axle"), (1, "the next bay")):
        ends = (bays + np.array([[-0.5], [0.5]])) * SPACING + np.linspace(-0.15, 0.15, 301)  # a strip is 0.3 m wide
        beyond = np.exp(-np.abs(ends) / REACH) * np.cos(ends / REACH) / 2  # the share that lies further from the axle
        in_the_bay = ((SPACING / 2 - np.abs(layout.points[:, 0] - 6 - bays * SPACING)) / 0.1 + 0.5).clip(0, 1)
        expected = np.diff(np.sign(ends) * (0.5 - beyond), axis=0).mean()
        rows.append(Row(f"Rail on an elastic bed: share of {name}", expected, state.nodes.axle_load @ in_the_bay, 0.01))
    return rows


def steady_acceleration(load, speed, young, poisson, density, bearing, cutoff):
    """The peak [m/s²] of a half-plane's surface over one bay, under an axle [N/m] on a rail at a steady speed.

    Cole and Huth (1958) give the surface's flexibility under a wave of pressure that moves. The rail, a sleeper's
    bearing, the bay and the filter each multiply the load's spectrum.
    """
    shear = young / (2 * (1 + poisson))
    k = np.linspace(1e-3, 7.5, 2000)  # [1/m]
    mach_squared = density * speed**2 / shear
    along, across = np.sqrt(1 - mach_squared * (1 - 2 * poisson) / (2 - 2 * poisson)), np.sqrt(1 - mach_squared)
    flexibility = along * mach_squared / (4 * along * across - (1 + across**2) ** 2) / (shear * k)
    spread = np.sinc(k * bearing / (2 * np.pi)) * np.sinc(k * SPACING / (2 * np.pi))
    through_rail = 1 / (1 + (k * REACH) ** 4 / 4)
    gain = 1 / (1 + (k * speed / (2 * np.pi * 1.22 * cutoff)) ** 24)
    return load / np.pi * np.sum((k * speed) ** 2 * through_rail * gain * flexibility * spread) * (k[1] - k[0])


def axle_over_deep_ground(quick):
    """`sweep` over a small, stiff culvert that lies too deep to matter, so that the fill is nearly a half-plane."""
    ground = {"density": 1900, "young": "120 MPa", "poisson": 0.25}
    scenario = {
        "spans": [{"span": 1.0, "rise": 0.3, "thickness": 0.2, "voussoirs": 5, "material": "stone"}],
        "fill": {"material": "ground", "cover": 4.0, "extent": 16},
        "materials": {"ground": ground, "stone": {"density": 2200, "young": "3 GPa", "poisson": 0.2}},
        "joints": {
            "masonry": {"friction": 40, "stiffness": "15 GPa/m"},
            "fill": {"friction": 40, "stiffness": "5 GPa/m"},
        },
        "mesh": {"through": 2, "along": 1, "fill_near": 0.05, "fill_far": 0.6},
        "track": {},
        "vehicle": {"kind": "force"},
    }
    rows = []
    for method in ("linear", "explicit"):
        result = springline.sweep(scenario, [50], [50e3], passes=1, method=method, frames="none", backend="cpu")
        expected = steady_acceleration(50e3, 50, 120e6, 0.25, 1900, 0.4, result.acceleration_cutoff)
        name = f"Axle at 50 m/s on a half-plane, {method}: formation's acceleration (m/s²)"
        # The fill has a floor and two ends.
        rows.append(Row(name, expected, result.cases[0].perfect_track_acceleration, 0.05))
    return rows
