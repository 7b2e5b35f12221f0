"""Other readings of the dynamics paper's text, each tried once.

python tools/readings.py [FOLDER]
"""

import contextlib
import sys
from pathlib import Path
from unittest import mock

import numpy as np

import pages
import springline
from reproduce import Paper
from springline.analyses.analysis import analysing
from springline.loading.crossings import quasi_static
from springline.loading.crossings.crossing import Crossings
from springline.railway.traffic.trains import trains_at

LOADS = (10e3, 40e3)  # [N/m]
SPEEDS = (60.0, 80.0, 100.0, 120.0)  # [m/s]
PASSES = 5
WEAKEST = 0.125  # the paper's position
RATCHETING = 0.85  # of the failure load, under which the paper's bridge falls within a few passes
READINGS = {  # each one's name for its folders, its row, and its keys
    "shipped": ("As shipped", {}),
    "cover": ("The 0.40 m of backfill is from the intrados", {"fill.cover": 0.18}),
    "tension": ("The fill has lost its tensile strength", {"fill.tension": 0}),
    "jumps": (
        "Loads jump by 0.1 m",
        {"statics.crossing": "steps"},
    ),
}


def largest_factors(sweep):
    return [f"{critical.daf:.2f} at {critical.speed:g} m/s" for critical in sweep.critical_speeds]


def tried(paper, name):
    """A row of the table, and the sweep."""
    label, keys = READINGS[name]
    with mock.patch.object(quasi_static, "STEP_RAMP", 0) if name == "jumps" else contextlib.nullcontext():
        (fixed,) = paper.do(f"reading-{name}-capacity", springline.capacity, keys, at=[WEAKEST]).cases
        sweep = paper.do(f"reading-{name}-sweep", springline.sweep, keys, speeds=SPEEDS, loads=LOADS, frames="none")
        load = round(RATCHETING * fixed.last_equilibrium_load, -3)
        (repeated,) = paper.do(f"reading-{name}-shakedown", springline.shakedown, keys, loads=[load], passes=6).cases
    outcome = f"collapsed on pass {repeated.collapsed_on}" if repeated.collapsed_on else repeated.verdict
    failure = f"{fixed.last_equilibrium_load / 1e3:.1f}"
    return [label, failure, *largest_factors(sweep), f"{outcome} at {load / 1e3:g} kN/m"], sweep


def other_references(paper):
    """Rows for the two readings that change only how the factor is measured."""
    scenario = springline.load("prestwood", {"sweep.loads": [f"{load} N/m" for load in LOADS]})
    rows = [["The static reference is the first pass", "the same"], ["Peaks are measured from self-weight", "the same"]]
    with analysing("sweep", scenario, {"out": paper.folder / "reading-references", **paper.options}) as analysis:
        analysis.put_weight_on()
        radial = analysis.prepared.channels.radial
        for train in trains_at(scenario, "sweep"):
            tasks = [Crossings(train, 1, 1), *(Crossings(train, 1, PASSES, speed) for speed in (0.0, *SPEEDS))]
            first, slow, *fast = (crossed.last for crossed in analysis.study.run("Crossings", tasks))
            whole = [
                np.maximum(one.highest - first.start, first.start - one.lowest)[radial].max() for one in (slow, *fast)
            ]
            against_first = np.array([one.peaks(radial).max() for one in fast]) / first.peaks(radial).max()
            for row, factors in zip(rows, (against_first, np.array(whole[1:]) / whole[0]), strict=True):
                row.append(f"{factors.max():.2f} at {SPEEDS[factors.argmax()]:g} m/s")
    return [[*row, "the same"] for row in rows]


def furthest_out(sweep):
    """Where the heavier load is when the ring at three quarters of the span has moved furthest outwards."""
    structure, case = sweep.structure, sweep.cases[-1]
    middles = np.convolve([joint.intrados[0] for joint in structure.bridge.joints], [0.5, 0.5], "valid")
    voussoir = np.abs(middles - 0.75 * structure.bridge.span).argmin()
    slow, fast = (one.position[one.radial[:, voussoir].argmin()] for one in (case.static_history, case.history))
    return {"outwards-slow": f"{slow:.2f}", "outwards-fast": f"{fast:.2f}"}


def main(folder):
    paper = Paper(folder)
    (shipped, sweep), *others = (tried(paper, name) for name in READINGS)
    rows = [["Published", "76", "about 2.1", "about 2.1", "collapsed"], shipped, *other_references(paper)]
    headings = ["Reading", "Failure at 0.125 (kN/m)", "Largest factor at 10 kN/m", "At 40 kN/m", "Six passes at 0.85"]
    pages.record({"readings": pages.table(headings, rows + [row for row, _ in others])} | furthest_out(sweep))


if __name__ == "__main__":
    main(Path(sys.argv[1] if sys.argv[1:] else "results/paper"))
