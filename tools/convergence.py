"""Set the default answers against those of far finer meshes, and fill in their tables in docs/validation.md.

    python tools/convergence.py [FOLDER]

Stop it at any time: the same command carries on.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from multiprocessing import get_context
from pathlib import Path

import pages
import springline

BRIDGES = Path(__file__).parent / "convergence-bridges"
ONE_AXLE = {"train": {}, "track": None, "damping": None}
FINEST = {"mesh.preset": "fine", "mesh.through": 20}  # with the fill's edges half as long as the standard mesh's
SPEEDS = (40, 60, 80, 120)  # [m/s]
SHARES = (0.3, 0.6)  # of the collapse load
PASSES = 3


@dataclass(frozen=True)
class Bridge:
    name: str
    what: str
    scenario: str | Path
    position: float
    keys: dict = field(default_factory=dict)
    finest_edge: float | None = None  # [m] at the fill's surface, if it is crossed
    tightest: float = 0.01  # mesh.tolerance of its finest load: three or four rounds

    def loaded(self, keys):
        return springline.load(self.scenario, self.keys | keys)


ALL = (
    Bridge("viaduct", "Three spans on piers", "viaduct", 0.15, ONE_AXLE, tightest=0.015),
    Bridge("two-ring", "Separated rings", "two-ring", 0.3, finest_edge=0.04, tightest=0.015),
    Bridge("prestwood", "A thin ring", "prestwood", 0.125, finest_edge=0.04),
    Bridge("stout", "A stout ring under a weak fill", BRIDGES / "stout.toml", 0.2, finest_edge=0.04),
    Bridge("deep", "Deep cover, a strong fill and crushing", BRIDGES / "deep.toml", 0.25, finest_edge=0.031),
    Bridge("drawn", "Drawn blocks with fill", BRIDGES / "drawn.toml", 0.25, finest_edge=0.029),
    Bridge("brick", "Shallow cover and crushing", "prestwood-brick", 0.25),
    Bridge("bare", "A bare, flat ring that crushes", BRIDGES / "bare.toml", 0.25),
)


def collapse(bridge, folder, name, keys):
    options = {"out": folder / f"{bridge.name}-{name}", "backend": "cpu", "threads": 1}
    (case,) = springline.capacity(bridge.loaded(keys), bridge.position, **options).cases
    print(bridge.name, name, [(one.zones, one.load, one.davis_strength) for one in case.refinements], flush=True)
    return case


def answer_cell(case, finest):
    settled = "" if case.settled else ", not settled"
    error = f"{case.mesh_error:.1%}{settled}"
    return f"{case.collapse_load / 1e3:.4g} ({case.collapse_load / finest.collapse_load - 1:+.1%}; estimated {error})"


def collapse_row(bridge, folder):
    """Also gives the default collapse load."""
    standard = collapse(bridge, folder, "standard", {})
    fine = collapse(bridge, folder, "fine", {"mesh.preset": "fine"})
    finest = collapse(bridge, folder, "finest", {"mesh.tolerance": bridge.tightest})
    fails = finest.failure + ", with Davis's strength" * finest.davis_strength
    reference = f"{finest.collapse_load / 1e3:.4g} on {finest.refinements[-1].zones:,} zones"
    cells = [answer_cell(case, finest) for case in (standard, fine)]
    first, to_assess = standard.refinements[0].load, standard.assessment_load
    row = [bridge.what, fails, reference, f"{first / finest.collapse_load - 1:+.0%}", *cells]
    return [*row, f"{to_assess / finest.collapse_load - 1:+.1%}"], standard.collapse_load


def peak_row(bridge, folder, collapse_load):
    loads = [float(f"{share * collapse_load:.2g}") for share in SHARES]
    options = {"passes": PASSES, "backend": "cpu", "threads": 1, "frames": "none"}

    def peaks(name, keys, loads):
        swept = springline.sweep(
            bridge.loaded(keys), SPEEDS, loads, out=folder / f"{bridge.name}-peaks-{name}", **options
        )
        return {(case.load, case.speed): case.peak_radial for case in swept.cases}

    standard, fine = peaks("standard", {}, loads), peaks("fine", {"mesh.preset": "fine"}, loads[-1:])
    finest = peaks("finest", FINEST | {"mesh.fill_near": bridge.finest_edge}, loads)

    def errors(own, load):
        pairs = [(own[load, speed], finest[load, speed]) for speed in SPEEDS]
        return ", ".join(f"{peak / other - 1:+.1%}" if peak and other else "falls" for peak, other in pairs)

    cells = [*(errors(standard, load) for load in loads), errors(fine, loads[-1])]
    print(bridge.name, cells, flush=True)
    return [bridge.what, *cells]


def rows_of(bridge, folder):
    row, load = collapse_row(bridge, folder)
    return row, peak_row(bridge, folder, load) if bridge.finest_edge else None


def main(folder):
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:  # a collapse load takes only one core
        loads, peaks = zip(*pool.map(rows_of, ALL, [folder] * len(ALL)), strict=True)
    headings = [
        "Bridge",
        "Fails by",
        "Finest (kN/m)",
        "First mesh",
        "Default",
        "From `--mesh fine`",
        "Assessment capacity",
    ]
    shares = [f"At {share} of the collapse load" for share in SHARES]
    pages.record(
        {
            "converged-loads": pages.table(headings, loads),
            "converged-peaks": pages.table(
                ["Bridge", *shares, "The same with `--mesh fine`"], [row for row in peaks if row]
            ),
        }
    )


if __name__ == "__main__":
    main(Path(sys.argv[1] if sys.argv[1:] else "results/convergence"))
