"""Fill in the tables and figures of docs/validation.md from what tools/reproduce.py has left.

python tools/validation.py [results/paper]
"""

import csv
import io
import json
import sys
from pathlib import Path

import numpy as np

from pages import keep, record, table
from reproduce import ASSUMED, CONDENSED, SHARES, SQUEAL, WEIGHT_PACES
from springline.output.plots.drawing import charts, legend_beside

TABLES = "reference figures ratcheting assumed weights squeal shortcuts methods interfaces rates separation"
PAPER_SPEEDS = {10: 130, 20: 130, 30: 110, 40: 90, 50: 70}  # [m/s] by load [kN/m]; 130 stands for "over 120"
PAPER_FIGURES = {  # by the number of its figure: our folder, file and caption
    "9": ("capacity", "capacity", "Failure load against position"),
    "9a": ("capacity", "mechanism-explicit", "The mechanism at the weakest position"),
    "10, 13b, 14b": ("shakedown", "influence-lines", "Influence lines of repeated passes one way"),
    "11, 12": ("shakedown", "stresses", "Peak contact stress, and the compression that the first pass leaves"),
    "13a, 14a": ("both-ways", "influence-lines", "Repeated passes both ways"),
    "15": ("shakedown", "shakedown", "What each pass leaves behind"),
    "16": ("cross", "influence-lines", "A first pass of 40 kN/m at 90 m/s, with the vehicle's force"),
    "17a": ("first-pass", "speeds", "Influence lines of the first pass at 40 kN/m"),
    "17b, 18": ("speeds", "speeds", "Influence lines and local factors of the fifth pass at 40 kN/m"),
    "19": ("sweep", "amplification", "Global factors"),
}
OTHER_FIGURES = {
    "four-methods": "stone-arch/load-deflection.png",
    "readme-sweep": "speeds/amplification.png",
    "damage": "stone-arch/mechanism-damage.png",
    "viaduct": "viaduct/mechanism-explicit.png",
}
SHORTCUTS = (  # what is compared, the folders of the short way and the long one, and the key of the peak
    *(
        (f"The longer time step on `{name}`, first pass", f"condensed-{name}", f"plain-{name}", "peak_radial")
        for name in CONDENSED
    ),
    ("A glide against steps", "shortcut-glide", "shortcut-steps", "static_peak_radial"),
    ("f32 against f64 on the CPU", "shortcut-f32", "shortcut-f64", "peak_radial"),
)
SHOWN_PASSES = (1, 2, 5, 10, 20, 40)  # and the last
NOT_RUN = "not run"


def verdict(met):
    return "agrees" if met else "**does not agree**"


def kn(load):
    return f"{load / 1e3:.1f}"


class Results:
    def __init__(self, folder):
        self.folder = folder

    def of(self, name):
        path = self.folder / name / "results.json"
        return json.loads(path.read_text()) if path.exists() else None

    def cases(self, name):
        return (self.of(name) or {}).get("cases", [])

    def weakest(self, name):
        return min(self.cases(name), key=lambda case: case["collapse_load"], default=None)

    def case(self, name, load, speed):
        return next(case for case in self.cases(name) if (case["load"], case["speed"]) == (load, speed))

    def our_figures(self):
        """For each row of the reference table: our figure, and whether it is accepted."""
        found = {}
        if fixed := self.weakest("capacity"):
            load, at = fixed["last_equilibrium_load"], fixed["position"]
            text = f"carries {kn(load)} and falls under {kn(fixed['collapse_load'])}, at position {at:.3f}"
            found["fixed"] = text, abs(load / 76e3 - 1) <= 0.15 and 0.06 <= at <= 0.25
        if moving := self.weakest("moving"):
            load = moving["crossed_load"]
            text = f"{kn(load)} crosses; {kn(moving['collapse_load'])} fails, at position {moving['position']:.2f}"
            found["moving"] = text, abs(load / 71e3 - 1) <= 0.15 and load <= fixed["collapse_load"]
        if cases := self.cases("shakedown"):
            text = "; ".join(f"{case['verdict']} at {share}" for share, case in zip(SHARES, cases, strict=True))
            found["shakedown"] = text, len({case["verdict"] for case in cases}) == 3
        if modes := self.of("modes"):
            lowest = [mode["frequency"] for mode in modes["modes"][:3]]
            found["frequency"] = ", ".join(f"{f:.1f}" for f in lowest), any(abs(f / 30.5 - 1) <= 0.15 for f in lowest)
        if sweep := self.of("sweep") or self.of("speeds"):
            top = max(sweep["critical_speeds"], key=lambda critical: critical["daf"] or 0)
            found["largest"] = f"{top['daf']:.2f} at {top['load'] / 1e3:g} kN/m", 1.7 <= top["daf"] <= 2.5
            for slow in (case["daf_global"] for case in sweep["cases"] if (case["load"], case["speed"]) == (10e3, 10)):
                found["slow"] = f"{slow:.2f}", 0.95 <= slow <= 1.08
            speeds = {round(c["load"] / 1e3): c["speed"] for c in sweep["critical_speeds"]}
            near = all(abs(speed - PAPER_SPEEDS[load]) <= 20 for load, speed in speeds.items())
            text = ", ".join(f"{speeds[load]:g}" if load in speeds else "–" for load in PAPER_SPEEDS)
            found["speeds"] = text, near and list(speeds.values()) == sorted(speeds.values(), reverse=True)
            swing = max(abs(x - 1) for case in sweep["cases"] for x in case["vehicle_force_range"])
            found["force"] = f"within {swing:.1%}", swing <= 0.05
            error = max(case["energy_error"] for case in sweep["cases"])
            found["energy"] = f"{error:.2%}", error <= 0.01
        if test := self.weakest("field-test"):
            how = "in the fill" if test["failure"] == "fill" else f"{len(test['hinges'])} hinges"
            text = f"{kn(test['collapse_load'])}, {how}"
            found["test"] = text, abs(test["collapse_load"] / 60e3 - 1) <= 0.2
        return found

    def reference(self):
        rows = {
            "fixed": ("Lowest failure load at a fixed position (kN/m)", "76 at 0.125", "within 15 %, at 0.06 to 0.25"),
            "moving": (
                "Failure under a slow moving load (kN/m)",
                "71 at 0.14",
                "within 15 %, and not above the fixed one",
            ),
            "shakedown": (
                "Repeated passes, by share of the failure load",
                "settles below 0.5; grows above; collapses at 0.85",
                "the same three regimes",
            ),
            "frequency": ("Lowest frequencies (Hz)", "about 30.5", "one of three within 15 %"),
            "largest": ("Largest global factor", "about 2.1", "1.7 to 2.5"),
            "slow": ("Factor at 10 m/s and 10 kN/m", "not given", "0.95 to 1.08"),
            "speeds": (
                "Critical speed at 10, 20, 30, 40, 50 kN/m (its table 4)",
                "over 120, over 120, 110, 90, 70",
                "within 20 m/s, and lower for heavier loads",
            ),
            "force": ("Vehicle force", "nearly constant", "within 5 % of static"),
            "energy": ("Worst error of the energy account", "not given", "under 1 %"),
            "test": ("The 1987 test (kN/m)", "60, 4 hinges", "within 20 %"),
        }
        ours = {key: f"{text}: {verdict(met)}" for key, (text, met) in self.our_figures().items()}
        headings = ["", "Published", "Counted as agreeing", "Ours"]
        return table(headings, [[*row, ours.get(key, NOT_RUN)] for key, row in rows.items()])

    def assumed(self):
        rows = []
        for number, name in enumerate(ASSUMED):
            if not (sweep := self.of(f"assumed-{number}-sweep")):
                rows.append([name, *[NOT_RUN] * 3])
            else:
                (critical,), load = (
                    sweep["critical_speeds"],
                    self.weakest(f"assumed-{number}-capacity")["collapse_load"],
                )
                rows.append(
                    [
                        name,
                        kn(load),
                        f"{sweep['frequencies'][0]:.1f}",
                        f"{critical['daf']:.2f} at {critical['speed']:g}",
                    ]
                )
        return table(
            [
                "",
                "Load under which it falls at 0.125 (kN/m)",
                "First mode (Hz)",
                "Largest factor at 80, 100 or 120 m/s",
            ],
            rows,
        )

    def shortcuts(self):
        rows = []
        for label, usual, other, key in SHORTCUTS:
            for load in sorted({case["load"] for case in self.cases(other)}):
                pairs = [
                    (self.case(usual, load, case["speed"]), case) for case in self.cases(other) if case["load"] == load
                ]
                speeds = (
                    "" if "static" in key else f" at {', '.join(format(case['speed'], 'g') for _, case in pairs)} m/s"
                )
                changes = [
                    ", ".join(f"{ours[name] / theirs[name] - 1:+.1%}" for ours, theirs in pairs if theirs.get(name))
                    or "–"
                    for name in (key, "acceleration")
                ]
                rows.append([label, f"{load / 1e3:g} kN/m{speeds}", *changes])
        return table(["", "Case", "Difference in the peak", "In the deck's acceleration"], rows)

    def weights(self):
        rows = [
            [name, *(f"{self.cases(f'weight-{times}-{passes}')[0]['peak_radial'] * 1e3:.4f}" for times in WEIGHT_PACES)]
            for name, passes in (("Peak of the first pass (mm)", 1), ("Peak of the fifth pass (mm)", 5))
        ]
        return table(["Time taken, against the usual", *(f"{times:g}" for times in WEIGHT_PACES)], rows)

    def in_prose(self):
        fixed, moving = self.weakest("capacity"), self.weakest("moving")
        explicit, limit = (
            next(case["collapse_load"] for case in self.cases(name) if case["position"] == 0.125)
            for name in ("capacity", "limit")
        )
        first, fifth = (self.case(name, 40e3, 90)["peak_radial"] for name in ("first-pass", "speeds"))
        return {
            "first-pass-excess": f"{first / fifth:.1f}",
            "fixed-excess": f"{100 * (fixed['last_equilibrium_load'] / 76e3 - 1):.0f}",
            "moving-excess": f"{100 * (moving['crossed_load'] / 71e3 - 1):.0f}",
            "limit-lowest": f"{self.weakest('limit')['collapse_load'] / fixed['collapse_load']:.2f}",
            "limit-eighth": f"{limit / explicit:.2f}",
        }

    def squeal(self):
        peaks = [self.cases(f"squeal-{number}") for number in range(len(SQUEAL))]
        row = ["Peak (mm)", *(f"{p[0]['peak_radial'] * 1e3:.4f}" if p else NOT_RUN for p in peaks)]
        return table(["", *SQUEAL], [row])

    def ratcheting(self):
        def left(increments):
            shown = [number for number in SHOWN_PASSES if number < len(increments)] + [len(increments)]
            return "; ".join(f"{number}: {float(f'{increments[number - 1] * 1e6:.3g}'):g}" for number in shown)

        rows = [
            [
                f"{share:g}",
                f"{case['load'] / 1e3:g}",
                f"{case['peak_radial'][-1] * 1e3:.2f}" if case["peak_radial"] else "–",
                left(case["residual_increments"]),
                f"{case['plastic_work'][-1]:.3g}" if case["plastic_work"] else "–",
                case["verdict"] + (f" on pass {case['collapsed_on']}" if case["collapsed_on"] else ""),
            ]
            for share, case in zip(SHARES, self.cases("shakedown"), strict=True)
        ]
        return table(
            ["Share", "Load (kN/m)", "Last peak (mm)", "Left by a pass (µm)", "Last plastic work (J/m)", "Verdict"],
            rows,
        )

    def methods(self):
        def faces(case):
            return ", ".join(f"{hinge['joint']} {hinge['side']}" for hinge in case["hinges"])

        published = {
            "limit": "81.47, by a separate analysis",
            "unilateral": "87.14, published",
            "damage": "90, published; our rate is fitted to it",
        }
        rows = [
            [
                c["method"],
                f"{c['collapse_load'] / 1e3:.2f}",
                published.get(c["method"], "–"),
                faces(c),
            ]
            for c in self.cases("stone-arch")
        ]
        return table(["Method", "Collapse (kN/m)", "Against", "Hinges: joint and face"], rows)

    def varied(self, name, heading, label):
        """The collapse loads of a parameter study, with a row for each method."""
        variants = (self.of(name) or {}).get("variants", [])
        methods = dict.fromkeys(row[0] for variant in variants for row in variant["rows"])
        loads = [[m, *(f"{v['headline'][f'lowest collapse load, {m} (kN/m)']:.1f}" for v in variants)] for m in methods]
        return table([heading, *(label(*variant["values"].values()) for variant in variants)], loads)

    def interfaces(self):
        return self.varied("interfaces", "Joints", lambda voussoirs: voussoirs + 1)

    def rates(self):
        return self.varied("rates", "Rate (kN/m each second)", lambda rate: rate.split()[0])

    def separation(self):
        return self.varied("separation", "Rings", lambda separated: "separated" if separated else "bonded")

    def figures(self):
        for name, source in OTHER_FIGURES.items():
            keep(self.folder / source, name)
        rows = []
        for number, (part, file, caption) in PAPER_FIGURES.items():
            folder = self.folder / part
            keep(self._stresses(folder) if file == "stresses" else folder / f"{file}.png", f"{part}-{file}")
            rows.append([number.replace("9a", "–"), f"[{caption}](figures/{part}-{file}.png)"])
        return table(["The paper's figure", "Ours"], rows)

    def _stresses(self, folder):
        import meshio

        figure, (peaks, left) = charts(1, 2, height=3.6)
        with (folder / "influence-lines.csv").open() as file:
            lines = [row for row in csv.DictReader(file) if row["pass"] == "1"]
        stresses = {}
        for row in lines:
            stresses.setdefault(row["load"], []).append(
                [float(row[f"{end} stress (kPa)"]) for end in ("intrados", "extrados")]
            )
        peaks.plot(SHARES, [np.max(rows) / 1e3 for rows in stresses.values()], "o-")
        peaks.set(xlabel="share of the failure load", ylabel="peak contact stress by the load (MPa)")
        films = sorted((folder / "frames").iterdir(), reverse=True)
        for share, film, frame in [
            ("never loaded", films[0], 0),
            *((s, f, 1) for s, f in zip(SHARES, films, strict=True)),
        ]:
            mesh = meshio.read(film / f"blocks-{frame:04d}.vtu")
            block, least = mesh.cell_data["block"][0], mesh.cell_data["principal_stress"][0][:, 2]
            left.plot(range(1, 41), [least[block == b].min() / 1e6 for b in range(1, 41)], label=str(share))
        left.set(xlabel="voussoir", ylabel="residual compression (MPa)")
        legend_beside(left)
        picture = io.BytesIO()
        figure.savefig(picture)
        return picture


def main(folder):
    results = Results(folder)
    record({name: getattr(results, name)() for name in TABLES.split()} | results.in_prose())


if __name__ == "__main__":
    main(Path(sys.argv[1] if sys.argv[1:] else "results/paper"))
