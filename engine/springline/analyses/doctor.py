"""Which backends work on this machine."""

from dataclasses import asdict, dataclass
from typing import Any

from springline.output.tables import Table, scaled
from springline.solver.selection import GPUS, Doctor, Verdict, check_request
from springline.study.listener import Listener
from springline.version import __version__


@dataclass(frozen=True)
class Diagnosis:
    """What `doctor` found.

    Attributes
    ----------
    backends : list of Verdict
        For each backend: whether it works, its difference from the CPU, and its rate [zone-steps/s].
    chosen : str
        The backend that "auto" takes.
    """

    backends: list[Verdict]
    chosen: str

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
    """Try every backend afresh, and remember the verdicts for `backend="auto"`.

    Parameters
    ----------
    precision : {"f64", "f32"}, optional
        By default, "f64".
    listener : Listener, optional
        Hears which backend is being tried.

    Returns
    -------
    Diagnosis
        Which backends work, how far they differ from the CPU, and their rates [zone-steps/s].

    Raises
    ------
    InputError
        If there is no such precision.
    """
    check_request("auto", precision, None)
    precision = precision or "f64"
    examiner = Doctor((listener or Listener()).note, afresh=True)
    return Diagnosis([examiner.verdict(name, precision) for name in ("cpu", *GPUS)], examiner.fastest(precision))
