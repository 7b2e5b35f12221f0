"""The result of `capacity`. Loads are those of the heaviest axle, in N per metre of width."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from springline.model.geometry import Array
from springline.output.result import NOT_IN_JSON, Picture, Result
from springline.output.tables import Table, scaled

_FAILURES = {
    "sliding": "by sliding at the joints",
    "fill": "in the fill under the load, not in the arch",
    "other": "outside the ring",
}


@dataclass(frozen=True)
class Hinge:
    joint: int  # from 0 at the left springing
    position: float
    side: str  # the face that it pivots on: intrados or extrados
    point: Array
    rotation: float  # over that of the hinge that turns most


@dataclass(frozen=True, kw_only=True)
class CapacityCase:
    method: str
    train: str | None
    position: float | None  # with a moving load, where it failed
    collapse_load: float | None  # None if nothing fails
    last_equilibrium_load: float | None = None  # explicit method
    crossed_load: float | None = None  # the largest moving load that crossed
    factor: float | None  # on a train's loads, at collapse
    failure: str | None = None  # hinges, sliding, fill or other
    hinges: list[Hinge]
    sliding_joints: list[int] = field(default_factory=list)
    curve: Array = field(default_factory=lambda: np.empty((0, 2)))  # rows of deflection [m] and load
    thrust: Array | None = None  # (joints, 2) where the line of thrust crosses each
    joint_stress: float | None = None  # [Pa] the largest mean compression across a joint, just before collapse
    openings: Array | None = None  # (joints, 2) [m] at the intrados and extrados, unilateral method
    mechanism: Array | None = field(default=None, repr=False, metadata=NOT_IN_JSON)  # (nodes, 2), to no scale

    @property
    def label(self) -> str:
        place = "moving" if self.position is None else f"at position {self.position:.3g}"
        return f"{self.train or 'the load'} {place} ({self.method} method)"


@dataclass(kw_only=True)
class CapacityResult(Result):
    analysis = "capacity"
    cases: list[CapacityCase]  # by method, then train, then position
    moving: bool
    effective_width: float | None

    @property
    def methods(self) -> list[str]:
        return list(dict.fromkeys(case.method for case in self.cases))

    @property
    def collapse_loads(self) -> Array:
        """For each case; NaN where nothing fails."""
        return np.array([case.collapse_load for case in self.cases], float)

    def weakest(self, method: str) -> CapacityCase:
        return min(
            (case for case in self.cases if case.method == method), key=lambda case: case.collapse_load or np.inf
        )

    def headline(self) -> dict[str, float | None]:
        return {f"lowest collapse load, {m} (kN/m)": scaled(self.weakest(m).collapse_load, 1e-3) for m in self.methods}

    def answer(self) -> list[str]:
        lines = []
        for case in map(self.weakest, self.methods):
            if case.collapse_load is None:
                lines.append(
                    f"By the {case.method} method, no load that masonry could bear makes the bridge fail there."
                )
                continue
            how = _FAILURES.get(case.failure or "", f"with {len(case.hinges)} hinges")
            load = f"{case.collapse_load / 1e3:.4g} kN/m"
            load = f"{case.factor:.3g} times {case.train} ({load} on its heaviest axle)" if case.factor else load
            crossed = f"{case.crossed_load / 1e3:.4g} kN/m crawls across, but " if case.crossed_load is not None else ""
            lines.append(
                f"By the {case.method} method, {crossed}the bridge fails under {load} at "
                f"position {case.position:.3g}, {how}."
            )
        if self.effective_width:
            lines.append(f"Axle loads are spread over an effective width of {self.effective_width:g} m.")
        return lines

    def tables(self) -> list[Table]:
        by_train = self.effective_width is not None
        keys = ["method", *["train"] * by_train, "position"]

        def keyed(case: CapacityCase) -> list[str | float | None]:
            return [case.method, *[case.train] * by_train, case.position]

        main = [
            [
                *keyed(case),
                *(
                    scaled(case.collapse_load, 1e-3),
                    scaled(case.last_equilibrium_load, 1e-3),
                    *[case.factor] * by_train,
                ),
                *(case.failure or "none", " ".join(f"{hinge.joint}{hinge.side[0]}" for hinge in case.hinges)),
            ]
            for case in sorted(self.cases, key=lambda case: case.position or 0)  # so that methods stand side by side
        ]
        loads = [
            "collapse (kN/m)",
            "last equilibrium (kN/m)",
            *["factor"] * by_train,
            "failure",
            "hinges (joint, face)",
        ]
        curves = [[*keyed(case), *row] for case in self.cases for row in (case.curve * [1e3, 1e-3]).tolist()]
        tables = [Table("capacity", keys + loads, main, "Collapse loads")]
        tables.append(Table("load-deflection", [*keys, "deflection (mm)", "load (kN/m)"], curves))
        for name, column, factor, headings in (
            ("thrust", "thrust", 1, ["x (m)", "y (m)"]),
            ("openings", "openings", 1e3, ["at intrados (mm)", "at extrados (mm)"]),
        ):
            known = [case for case in self.cases if getattr(case, column) is not None]
            rows = [
                [*keyed(case), j, *row]
                for case in known
                for j, row in enumerate((getattr(case, column) * factor).tolist())
            ]
            tables.append(Table(name, [*keys, "joint", *headings], rows))
        return [table for table in tables if table.rows]

    def pictures(self) -> Iterator[Picture]:
        from springline.output.capacity_plots import capacity_pictures

        return capacity_pictures(self)
