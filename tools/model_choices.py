"""Vary the sleepers, the mesh and the fill's extent under one bridge, and fill in the table in docs/validation.md.

python tools/model_choices.py
"""

import tempfile
from pathlib import Path

import pages
import springline

BRIDGE = {
    "spans": [{"span": 5.0, "rise": 1.25, "thickness": 0.5, "voussoirs": 20, "material": "brick"}],
    "fill": {"material": "gravel", "cover": 0.5, "extent": 5.0},
    "materials": {
        "brick": {"density": 2100, "young": "8 GPa", "poisson": 0.2},
        "gravel": {"density": 1900, "young": "120 MPa", "poisson": 0.25, "friction": 38, "cohesion": "25 kPa"},
    },
    "joints": {
        "masonry": {"friction": 35, "stiffness": "40 GPa/m", "crushing": "8 MPa"},
        "fill": {"friction": 24, "stiffness": "10 GPa/m"},
    },
    "track": {"ballast_density": 1800, "weight": "6 kN/m"},
    "damping": {"ratio": 0.03, "frequencies": [25], "part": "mass"},
}
AXLES = [11.25 * wagon + behind for wagon in range(4) for behind in (0, 1.8, 6.45, 8.25)]  # [m] each of 220 kN
CHANGES = {
    "As given": {},
    "Sleepers 0.55 m apart": {"track.sleeper_spacing": 0.55},
    "0.7 m apart": {"track.sleeper_spacing": 0.7},
    "`fill.extent = 15`": {"fill.extent": 15},
    "`--mesh fine`": {"mesh.preset": "fine"},
}


def highest_accelerations(changes, train):
    """By the linear method and by the explicit one [m/s²]."""
    options = {"train": train, "width": 3.4, "method": "screened", "frames": "none", "backend": "cpu"}
    cases = springline.sweep(springline.load(BRIDGE, changes), [10, 34], **options).cases
    linear = max((case.linear or case).deck_acceleration for case in cases)
    return linear, max(case.deck_acceleration for case in cases if case.method == "explicit")


def main():
    with tempfile.TemporaryDirectory() as folder:
        train = Path(folder) / "freight.csv"
        train.write_text("position (m),axle load (kN)\n" + "".join(f"{x:.2f},220\n" for x in AXLES))
        found = [highest_accelerations(changes, train) for changes in CHANGES.values()]
    rows = [
        [method, f"{given:.2f} m/s²", *(f"{value / given - 1:+z.0%}" for value in others)]
        for method, (given, *others) in zip(("Linear", "Explicit"), zip(*found, strict=True), strict=True)
    ]
    pages.record({"model-choices": pages.table(["Method", *CHANGES], rows)})


if __name__ == "__main__":
    main()
