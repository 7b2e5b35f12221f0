"""Which backends work on this machine."""

from dataclasses import asdict, dataclass
from typing import Any

from springline.analyses.options import Listener
from springline.output.tables import Table, scaled
from springline.solver.selection import GPUS, Doctor, Verdict, check_request
from springline.version import __version__


@dataclass(frozen=True)
class Diagnosis:
    backends: list[Verdict]
    chosen: str  # by --backend auto

    def as_dict(self) -> dict[str, Any]:
        return {"version": __version__} | asdict(self)

    def table(self) -> Table:
        headings = [
            "backend",
            "precision",
            "works",
            "difference (from the CPU)",
            "speed (million zone-steps/s)",
            "note",
        ]
        rows = [[v.backend, v.precision, v.works, v.difference, scaled(v.rate, 1e-6), v.note] for v in self.backends]
        return Table("backends", headings, rows, "Backends, on Prestwood's standard mesh")


def doctor(precision: str | None = None, *, listener: Listener | None = None) -> Diagnosis:
    """Try every backend afresh, in f64 unless told otherwise, and remember the verdicts for `backend="auto"`."""
    check_request("auto", precision, None)
    precision = precision or "f64"
    examiner = Doctor((listener or Listener()).note, afresh=True)
    return Diagnosis([examiner.verdict(name, precision) for name in ("cpu", *GPUS)], examiner.fastest(precision))
