"""The result of `capacity`. Loads are those of the heaviest axle, in N per metre of width."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import ROUND_DOWN, Context
from itertools import groupby
from typing import Any

import numpy as np

from springline.model.geometry import Array
from springline.output.result import NOT_IN_JSON, Picture, Result
from springline.output.tables import Table, scaled
from springline.railway.governing import governing, weakness


@dataclass(frozen=True)
class Hinge:
    joint: int  # from 0 at the left springing
    position: float
    side: str  # the face that it pivots on: intrados or extrados
    point: Array
    rotation: float  # over that of the hinge that turns most


@dataclass(frozen=True)
class OtherHinge:
    """Outside the ring: in a pier or an abutment, say."""

    blocks: list[str]
    point: Array


@dataclass(frozen=True)
class Sliding:
    blocks: list[str]
    joint: int | None  # if it is a joint of a ring
    point: Array
    slip: float  # over the largest movement between any two blocks


@dataclass(frozen=True, kw_only=True)
class CapacityCase:
    method: str
    train: str | None
    position: float | None  # with a moving load, where it failed
    collapse_load: float | None  # None if nothing fails
    last_equilibrium_load: float | None = None  # explicit method
    crossed_load: float | None = None  # the largest moving load that crossed
    factor: float | None  # on a train's loads, at collapse
    assessment_load: float | None = None  # the largest that was shown to be carried; None if nothing fails
    nominal_load: float = 1.0  # of the train's heaviest axle, as given
    pattern: str | None = None  # which of a train's loads are on
    axle_positions: list[float] = field(default_factory=list)  # of those axles
    loaded_lengths: list[tuple[float, float]] = field(default_factory=list)  # positions under distributed load
    failure: str | None = None  # hinges, sliding, crushing, fill or other
    description: str | None = None  # the same in words
    hinges: list[Hinge]  # in the rings
    other_hinges: list[OtherHinge] = field(default_factory=list)
    sliding_joints: list[int] = field(default_factory=list)  # of the rings
    sliding: list[Sliding] = field(default_factory=list)  # anywhere
    curve: Array = field(default_factory=lambda: np.empty((0, 2)))  # rows of deflection [m] and load
    thrust: Array | None = None  # (joints, 2) where the line of thrust crosses each
    joint_stress: float | None = None  # [Pa] the largest mean compression across a joint, just before collapse
    openings: Array | None = None  # (joints, 2) [m] at the intrados and extrados, unilateral method
    mechanism: Array | None = field(default=None, repr=False, metadata=NOT_IN_JSON)  # (nodes, 2), to no scale

    @property
    def label(self) -> str:
        place = "moving" if self.position is None else f"at position {self.place}"
        return f"{self.train or 'the load'} {place} ({self.method} method)"

    @property
    def place(self) -> str:
        """To a thousandth of the span, which a long train needs more digits for."""
        return f"{round(self.position or 0.0, 3) + 0.0:g}"

    @property
    def assessment_factor(self) -> float | None:
        return self.assessment_load / self.nominal_load if self.train and self.assessment_load is not None else None

    def in_words(self, load: float) -> str:
        """A factor is rounded down, so that it never overstates."""
        if self.train:
            factor = Context(prec=3, rounding=ROUND_DOWN).create_decimal(f"{load / self.nominal_load:.9g}")
            return f"{float(factor):g} times {self.train} ({load / 1e3:.4g} kN/m on its heaviest axle)"
        return f"{load / 1e3:.4g} kN/m"


@dataclass(kw_only=True)
class CapacityResult(Result):
    analysis = "capacity"
    cases: list[CapacityCase]  # by method, then train, then position
    moving: bool
    effective_width: float | None
    searched: bool = False  # whether the worst position was sought, and not only some that were asked for

    @property
    def methods(self) -> list[str]:
        return list(dict.fromkeys(case.method for case in self.cases))

    @property
    def collapse_loads(self) -> Array:
        """For each case; NaN where nothing fails."""
        return np.array([case.collapse_load for case in self.cases], float)

    @property
    def governing(self) -> CapacityCase:
        """The case with the least factor, by any method."""
        return governing(self.cases)

    def weakest(self, method: str) -> CapacityCase:
        """The case with the least factor by one method."""
        return governing(case for case in self.cases if case.method == method)

    def as_dict(self) -> dict[str, Any]:
        case = self.governing
        return super().as_dict() | {
            "governing": next(index for index, other in enumerate(self.cases) if other is case),
            "assessment_load": case.assessment_load,
            "assessment_factor": case.assessment_factor,
        }

    def headline(self) -> dict[str, float | None]:
        factors = {f"least factor, {m}": self.weakest(m).factor for m in self.methods if self.effective_width}
        loads = {f"lowest collapse load, {m} (kN/m)": scaled(self.weakest(m).collapse_load, 1e-3) for m in self.methods}
        return factors | loads

    def answer(self) -> list[str]:
        lines = [self._finding(case) for case in sorted(map(self.weakest, self.methods), key=weakness)]
        if (load := self.governing.assessment_load) is not None:
            where = "" if self.searched else " at the positions that were asked for"
            lines.append(
                f"The load to assess with is {self.governing.in_words(load)}, unfactored: the most that the bridge "
                f"was shown to carry{where}."
            )
        if self.effective_width:
            lines.append(f"Axle loads are spread over an effective width of {self.effective_width:g} m.")
        return lines

    def _finding(self, case: CapacityCase) -> str:
        by = f"By the {case.method} method,"
        if case.collapse_load is None and case.assessment_load is not None:
            return f"{by} no equilibrium is found above {case.in_words(case.assessment_load)} at position {case.place}."
        if case.collapse_load is None:
            return f"{by} no load that masonry could bear makes the bridge fail there."
        crossed = f"{case.crossed_load / 1e3:.4g} kN/m crawls across, but " if case.crossed_load else ""
        load = case.in_words(case.collapse_load)
        sentence = f"{by} {crossed}the bridge fails under {load} at position {case.place}, {case.description}."
        return f"{sentence} The pattern is {case.pattern}." if case.pattern else sentence

    def tables(self) -> list[Table]:
        by_train = self.effective_width is not None
        keys = ["method", *["train"] * by_train, "position"]

        def keyed(case: CapacityCase) -> list[str | float | None]:
            return [case.method, *[case.train] * by_train, case.position]

        def row(case: CapacityCase) -> list[str | float | None]:
            loads = scaled(case.collapse_load, 1e-3), scaled(case.last_equilibrium_load, 1e-3)
            hinges = [f"{hinge.joint}{hinge.side[0]}" for hinge in case.hinges]
            hinges += [f"+{len(case.other_hinges)}"] if case.other_hinges else []
            how = case.failure or "none", " ".join(hinges)
            return [*keyed(case), *loads, case.factor, *how, case.pattern] if by_train else [*keyed(case), *loads, *how]

        loads, how = ["collapse (kN/m)", "last equilibrium (kN/m)"], ["failure", "hinges (joint, face)"]
        headings = [*keys, *loads, "factor", *how, "pattern"] if by_train else [*keys, *loads, *how]
        side_by_side = sorted(self.cases, key=lambda case: case.position or 0)
        tables = [Table("capacity", headings, list(map(row, side_by_side)), "Collapse loads")]
        if by_train and self.searched:
            worst = [governing(own) for _, own in groupby(self.cases, lambda case: (case.method, case.train))]
            tables.insert(0, Table("worst-cases", headings, list(map(row, worst)), "The worst case of each train"))
        curves = [[*keyed(case), *row] for case in self.cases for row in (case.curve * [1e3, 1e-3]).tolist()]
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
