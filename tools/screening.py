"""Set a screened sweep against an explicit one at every m/s, and print the outcome. Run nothing beside it.

python tools/screening.py
"""

import time
from pathlib import Path

import springline
from pages import table

BRIDGE = Path(__file__).resolve().parents[1] / "tests" / "bridges" / "mill-lane.toml"
TRAIN, SPEEDS = "HSLM-A1", "20:120:1"


def swept(method):
    started = time.perf_counter()
    result = springline.sweep(BRIDGE, SPEEDS, train=TRAIN, method=method, frames="none", backend="cpu")
    seconds = time.perf_counter() - started
    cases = [case for case in result.cases if case.method == "explicit"] or result.cases
    moved = max(cases, key=lambda case: case.peak_radial)
    shaken = max(cases, key=lambda case: case.deck_acceleration)
    row = [
        method,
        sum(case.method == "explicit" for case in cases),
        f"{moved.peak_radial * 1e3:.3f} at {moved.speed:g} m/s",
        f"{shaken.deck_acceleration:.2f} at {shaken.speed:g} m/s",
    ]
    print(*row, f"{seconds:.0f} s", flush=True)
    return row, seconds


def main():
    springline.modes(BRIDGE, backend="cpu")  # so that no sweep pays for loading the kernels
    found = [swept(method) for method in ("linear", "screened", "explicit")]
    longest = found[-1][1]
    rows = [[*row, f"{seconds:.0f} s, or {seconds / longest:.1%}"] for row, seconds in found]
    headings = ["Method", "Explicit crossings", "Largest peak (mm)", "Largest deck acceleration (m/s²)", "Time"]
    print(table(headings, rows))


if __name__ == "__main__":
    main()
