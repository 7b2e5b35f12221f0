"""The results of `sweep` and `cross`. Everything is SI, per metre of width."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np

from springline.model.geometry import Array
from springline.output.result import NOT_IN_JSON, Picture, Result
from springline.output.tables import Table, scaled
from springline.railway.acceleration import LIMIT as ACCELERATION_LIMIT


def load_label(load: float, train: str | None) -> str:
    return f"{train} ({load / 1e3:.4g} kN/m)" if train else f"{load / 1e3:.4g} kN/m"


@dataclass(frozen=True)
class History:
    """Rows through one pass."""

    position: Array  # of the first axle, x over the span
    time: Array | None  # [s]; None if quasi-static
    vehicle_force: Array  # [N/m] of the first axle
    radial: Array  # (rows, voussoirs) [m] inwards, since the pass began
    contact_stress: Array  # (rows, joints, 2) [Pa] compression at the intrados and the extrados

    def tables(self, prefix: str = "") -> list[Table]:
        voussoirs, joints = self.radial.shape[1], self.contact_stress.shape[1]
        ends = [f"joint {j} {end} (kPa)" for j in range(joints) for end in ("intrados", "extrados")]
        columns = {
            "radial-displacement": ([f"voussoir {i + 1} (mm)" for i in range(voussoirs)], self.radial * 1e3),
            "contact-stress": (ends, self.contact_stress.reshape(len(self.position), 2 * joints) / 1e3),
        }
        if self.time is not None:
            columns["vehicle-force"] = (
                ["time (s)", "force (kN/m)"],
                np.column_stack([self.time, self.vehicle_force / 1e3]),
            )
        return [
            Table(prefix + name, ["position (x/span)", *headings], np.column_stack([self.position, values]).tolist())
            for name, (headings, values) in columns.items()
        ]


@dataclass(frozen=True)
class CrossingCase:
    """The last pass at one speed and load. What a collapse leaves without meaning is None."""

    speed: float
    load: float  # of the heaviest axle
    train: str | None
    status: str  # crossed; collapsed; undecided, if it never came to rest; or failed, if the calculation did
    passes: int  # made, counting one that ended in collapse
    collapse_position: float | None
    peak_radial: float | None
    static_peak_radial: float | None
    daf_global: float | None
    daf_local: Array  # for each voussoir
    energy_error: float | None  # the worst of any pass
    energy: dict[str, float] | None  # [J/m] the account of the last pass
    vehicle_force_range: tuple[float, float]  # least and most, over the static force
    deck_acceleration: float | None  # with the allowance for track defects
    radial_envelope: Array  # (voussoirs, 2) least and most, inwards
    joint_opening: Array  # (joints, 2) the most at the intrados and the extrados
    history: History = field(repr=False, metadata=NOT_IN_JSON)
    static_history: History = field(repr=False, metadata=NOT_IN_JSON)
    perfect_track_acceleration: float | None = None
    step_share: float = 1.0  # of the stable step, that the energy account needed
    error: str | None = None  # why it failed

    @property
    def load_label(self) -> str:
        return load_label(self.load, self.train)

    @property
    def label(self) -> str:
        return f"{self.load_label} at {self.speed:.4g} m/s"


@dataclass(frozen=True)
class CriticalSpeed:
    load: float
    train: str | None
    speed: float | None
    daf: float | None
    at_range_end: bool


@dataclass(frozen=True)
class Resonance:
    train: str
    mode: int
    harmonic: int
    speed: float


@dataclass(frozen=True)
class CodeFactors:
    """EN 1991-2. The lists go with `speeds`."""

    determinant_length: float
    frequency: float  # n0
    frequency_range: tuple[float, float]  # within which Φ applies
    frequency_in_range: bool
    phi2: float
    phi3: float
    speeds: list[float]
    phi_applies: list[bool]
    phi_dash: list[float]
    phi_double_dash: list[float]

    def at(self, speed: float) -> dict[str, float | None]:
        """The factors to set beside a computed one. None where the code does not give it."""
        i = self.speeds.index(speed)
        phi2, phi3 = (self.phi2, self.phi3) if self.phi_applies[i] else (None, None)
        return {
            "Φ2": phi2,
            "Φ3": phi3,
            "1+φ′": 1 + self.phi_dash[i],
            "1+φ′+φ″": 1 + self.phi_dash[i] + self.phi_double_dash[i],
        }

    def exceeded(self, case: CrossingCase) -> list[str]:
        return [name for name, factor in self.at(case.speed).items() if factor and (case.daf_global or 0) > factor]


@dataclass(kw_only=True)
class SweepResult(Result):
    analysis = "sweep"
    cases: list[CrossingCase]  # by train, then load, then speed
    critical_speeds: list[CriticalSpeed]  # for each train and load
    frequencies: Array  # the lowest three, under self-weight
    code_factors: CodeFactors
    acceleration_cutoff: float
    effective_width: float | None
    resonant_speeds: list[Resonance]

    @property
    def series(self) -> list[list[CrossingCase]]:
        """The cases of each train and load."""
        return [list(cases) for _, cases in groupby(self.cases, lambda case: (case.train, case.load))]

    @property
    def speeds(self) -> Array:
        return np.array([case.speed for case in self.series[0]])

    @property
    def loads(self) -> Array:
        return np.array([cases[0].load for cases in self.series])

    @property
    def daf_global(self) -> Array:
        """(loads, speeds), NaN after a collapse."""
        return np.array([[case.daf_global for case in cases] for cases in self.series], float)

    def headline(self) -> dict[str, float | None]:
        return {f"largest amplification, {load_label(c.load, c.train)}": c.daf for c in self.critical_speeds}

    def answer(self) -> list[str]:
        lines: list[str] = []
        for cases, critical in zip(self.series, self.critical_speeds, strict=True):
            if fallen := [f"{case.speed:.4g}" for case in cases if case.status == "collapsed"]:
                lines.insert(0, f"Under {cases[0].load_label} the bridge collapses at {', '.join(fallen)} m/s.")
            if critical.speed is not None and critical.daf is not None:
                at = f"{critical.speed:.4g} m/s ({critical.speed * 3.6:.0f} km/h)"
                line = f"the ring moves {critical.daf:.2f} times as far as under the same load crawling across."
                if len(cases) == 1:
                    lines.append(f"Under {cases[0].load_label} at {at}, {line}")
                else:
                    end = " That is at the end of the range, so the peak may lie beyond it." * critical.at_range_end
                    lines.append(f"Under {cases[0].load_label} the critical speed is {at}: {line}{end}")
        for status, words in (("undecided", "the bridge never came to rest"), ("failed", "the calculation failed")):
            if unknown := [case.label for case in self.cases if case.status == status]:
                lines.insert(0, f"There is no result for {', '.join(unknown)}: {words}.")
        if over := [case for case in self.cases if self.code_factors.exceeded(case)]:
            lines.append(f"A factor of EN 1991-2 is exceeded in {len(over)} of {len(self.cases)} cases.")
        if self.effective_width:
            worst = max(self.cases, key=lambda case: case.deck_acceleration or 0)
            if worst.deck_acceleration is not None:
                side = "above" if worst.deck_acceleration > ACCELERATION_LIMIT else "within"
                of_which = "" if all(case.status == "crossed" for case in self.cases) else ", of the cases that crossed"
                lines.append(
                    f"Deck acceleration up to {self.acceleration_cutoff:.0f} Hz reaches "
                    f"{worst.deck_acceleration:.2f} m/s² with the allowance for track defects "
                    f"({worst.label}), {side} the limit of {ACCELERATION_LIMIT} m/s²{of_which}."
                )
            lines.append(f"Axle loads are spread over an effective width of {self.effective_width:g} m.")
        return lines or ["The bridge carried the moving load, but not the same load crawling across."]

    def tables(self) -> list[Table]:
        def keyed(case: CrossingCase) -> list[str | float | None]:
            return [*[case.train] * by_train, case.load / 1e3, case.speed]

        by_train, code = self.effective_width is not None, self.code_factors
        keys = [*["train"] * by_train, "load (kN/m)", "speed (m/s)"]
        main = [
            [
                *keyed(case),
                *(scaled(case.peak_radial, 1e3), scaled(case.static_peak_radial, 1e3), case.daf_global),
                *code.at(case.speed).values(),
                " ".join(code.exceeded(case)) if case.status == "crossed" else case.status,
            ]
            for case in self.cases
        ]
        more = [
            [
                *keyed(case),
                *(case.status, case.deck_acceleration, float(case.joint_opening.max() * 1e3)),
                *(*case.vehicle_force_range, scaled(case.energy_error, 100)),
            ]
            for case in self.cases
        ]
        peaks = ["peak (mm)", "static (mm)", "factor", *code.at(self.cases[0].speed), "exceeds"]
        others = [
            "status",
            "deck (m/s²)",
            "opening (mm)",
            "least force / static",
            "most force / static",
            "energy error (%)",
        ]
        voussoirs = [
            [*keyed(case), i + 1, *(envelope * 1e3).tolist(), float(case.daf_local[i]) if len(case.daf_local) else None]
            for case in self.cases
            for i, envelope in enumerate(case.radial_envelope)
        ]
        joints = [
            [*keyed(case), j, *ends]
            for case in self.cases
            for j, ends in enumerate((case.joint_opening * 1e3).tolist())
        ]
        tables = [
            Table("amplification", keys + peaks, main, "Radial displacement and its amplification"),
            Table("response", keys + others, more, "Acceleration, joint opening, axle force and energy"),
            Table("voussoirs", [*keys, "voussoir", "least radial (mm)", "most radial (mm)", "local factor"], voussoirs),
            Table("joints", [*keys, "joint", "opening at intrados (mm)", "opening at extrados (mm)"], joints),
        ]
        if self.resonant_speeds:
            rows = [[r.train, r.mode, r.harmonic, r.speed] for r in self.resonant_speeds]
            tables.append(Table("resonant-speeds", ["train", "mode", "i", "f D / i (m/s)"], rows, "Resonant speeds"))
        return tables

    def pictures(self) -> Iterator[Picture]:
        from springline.output.crossing_plots import sweep_pictures

        return sweep_pictures(self)


@dataclass(kw_only=True)
class CrossResult(SweepResult):
    """A sweep of one case, with its histories."""

    analysis = "cross"

    @property
    def history(self) -> History:
        return self.cases[0].history

    def tables(self) -> list[Table]:
        return super().tables() + self.history.tables() + self.cases[0].static_history.tables("static-")

    def pictures(self) -> Iterator[Picture]:
        from springline.output.crossing_plots import cross_pictures

        return cross_pictures(self.cases[0])
