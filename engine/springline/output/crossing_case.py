"""One case of `sweep` or `cross`."""

from dataclasses import dataclass, field

import numpy as np

from springline.model.geometry import Array
from springline.output.result import NOT_IN_JSON
from springline.output.tables import Table


def load_label(load: float, train: str | None) -> str:
    return f"{train} ({load / 1e3:.4g} kN/m)" if train else f"{load / 1e3:.4g} kN/m"


@dataclass(frozen=True)
class History:
    """The response through one pass, with a row for each position of the load."""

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
    """The last pass at one speed [m/s] and load [N per metre of width].

    Displacements and openings are in m, accelerations in m/s², and positions are x over the span. What a case that did
    not cross leaves without meaning is None.
    """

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
    deck_acceleration: float | None  # of the formation over a sleeper bay, with the allowance for track defects
    radial_envelope: Array  # (voussoirs, 2) least and most, inwards
    joint_opening: Array  # (joints, 2) the most at the intrados and the extrados
    history: History = field(repr=False, metadata=NOT_IN_JSON)
    static_history: History = field(repr=False, metadata=NOT_IN_JSON)
    perfect_track_acceleration: float | None = None
    ring_acceleration: float | None = None  # upwards, with the same allowance
    step_share: float = 1.0  # of the stable step, that the energy account needed
    error: str | None = None  # why it failed
    joint_stress: float | None = None  # [Pa] the largest pressure at a face of the rings
    static_joint_stress: float | None = None  # the same, crawling across
    static_joint_opening: float | None = None  # the largest, crawling across
    joint_stresses: Array = field(default_factory=lambda: np.empty(0), repr=False, metadata=NOT_IN_JSON)  # per joint
    method: str = "explicit"  # or linear
    opening_load: float | None = None  # linear method: of the heaviest axle, at which a closed joint would first open
    opening_joint: int | None = None  # the joint that would open first
    linear: "CrossingCase | None" = field(default=None, repr=False, metadata=NOT_IN_JSON)  # that this one replaced

    @property
    def load_label(self) -> str:
        return load_label(self.load, self.train)

    @property
    def label(self) -> str:
        return f"{self.load_label} at {self.speed:.4g} m/s"


def explicit_if_any(cases: list[CrossingCase]) -> list[CrossingCase]:
    """Return the cases that the explicit engine computed, or all of them if it computed none."""
    return [case for case in cases if case.method == "explicit"] or cases
