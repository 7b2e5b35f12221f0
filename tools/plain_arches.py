"""Assess a dozen made-up arches under LM71 with default settings, and fill in their table in docs/validation.md.

    python tools/plain_arches.py [FOLDER]

Stop it at any time: the same command carries on.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path

import pages
import springline
from springline.railway import verdict

MASONRY = {  # density [kg/m³], Young's modulus and crushing strength
    "brick": (2000, "6 GPa", "6 MPa"),
    "stone": (2400, "15 GPa", "12 MPa"),
}


@dataclass(frozen=True)
class Arch:
    span: float  # [m], as are the next three
    rise: float
    thickness: float
    cover: float
    masonry: str
    line_speed: int  # [km/h]

    def scenario(self):
        density, young, crushing = MASONRY[self.masonry]
        ring = {"span": self.span, "rise": self.rise, "thickness": self.thickness, "voussoirs": 20, "material": "ring"}
        gravel = {"density": 1900, "young": "120 MPa", "poisson": 0.25, "friction": 37, "cohesion": "25 kPa"}
        return {
            "name": f"A {self.masonry} arch of {self.span:g} m",
            "spans": [ring],
            "fill": {"material": "gravel", "cover": self.cover, "extent": 0.6 * self.span + 1.5},
            "materials": {"ring": {"density": density, "young": young, "poisson": 0.2}, "gravel": gravel},
            "joints": {
                "masonry": {"stiffness": "30 GPa/m", "friction": 35, "crushing": crushing},
                "fill": {"stiffness": "10 GPa/m", "friction": 24},
            },
            "track": {"ballast_density": 1800, "weight": "6 kN/m"},
            "assessment": {"line_speed": f"{self.line_speed} km/h", "barrel_width": 4.0, "factors": {"traffic": 1.45}},
        }


ALL = (
    Arch(3, 1.5, 0.35, 0.8, "brick", 120),
    Arch(4, 1.0, 0.35, 0.5, "brick", 160),
    Arch(5, 2.5, 0.45, 1.0, "stone", 160),
    Arch(6, 1.2, 0.45, 0.6, "brick", 120),
    Arch(7, 2.3, 0.34, 0.4, "brick", 100),
    Arch(8, 2.0, 0.55, 0.7, "stone", 200),
    Arch(9, 4.5, 0.57, 0.9, "brick", 120),
    Arch(10, 2.0, 0.68, 0.6, "brick", 160),
    Arch(12, 4.0, 0.7, 0.9, "stone", 160),
    Arch(15, 3.0, 0.57, 0.5, "brick", 120),
    Arch(18, 6.0, 0.95, 1.0, "stone", 160),
    Arch(20, 5.0, 1.0, 0.8, "stone", 200),
)


def worst(result, name):
    return max((one for one in result.criteria if one.name == name), key=verdict.severity, default=None)


def row_of(arch, folder):
    options = {"out": folder / f"{arch.span:g}-m", "backend": "cpu", "threads": 1}
    result = springline.assess(springline.load(arch.scenario()), "LM71", **options)
    strength, deck, settles = (
        worst(result, name) for name in (verdict.STRENGTH, verdict.ACCELERATION, verdict.SHAKEDOWN)
    )
    row = [
        f"{arch.span:g}, {arch.rise:g}, {arch.thickness:g}, {arch.cover:g}; {arch.masonry}",
        arch.line_speed,
        f"{strength.utilisation:.2f} under {strength.train}",
        f"{deck.demand:.2f} + {deck.error:.2f}" if deck else "Φ applies",
        settles.verdict,
        result.verdict,
        f"{3.6 * result.permissible_speed:.0f}" if result.permissible_speed else "none",
    ]
    print(row, flush=True)
    return row


def main(folder):
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:  # much of an assessment takes only one core
        rows = list(pool.map(row_of, ALL, [folder] * len(ALL)))
    headings = [
        "Span, rise, ring, cover (m)",
        "Line speed (km/h)",
        "Strength used",
        "Acceleration and its error (m/s²)",
        "Shakedown",
        "Verdict",
        "Permissible (km/h)",
    ]
    pages.record({"plain-arches": pages.table(headings, rows)})


if __name__ == "__main__":
    main(Path(sys.argv[1] if sys.argv[1:] else "results/plain-arches"))
