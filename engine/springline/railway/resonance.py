"""The speeds that matter in a sweep."""

from collections.abc import Sequence
from dataclasses import dataclass

from springline.railway.code_factors import Amplified
from springline.railway.traffic.trains import AxleSet

HARMONICS = 8


@dataclass(frozen=True)
class CriticalSpeed:
    """The speed [m/s] at which one train and load [N/m] is amplified most, and that factor. None if none crossed."""

    load: float
    train: str | None
    speed: float | None
    daf: float | None
    at_range_end: bool  # so that the peak may lie beyond the sweep


@dataclass(frozen=True)
class Resonance:
    """A speed f D / i [m/s] at which a train's repeating axles push a mode in step. Both count from 1."""

    train: str
    mode: int
    harmonic: int
    speed: float


def critical_speed(train: AxleSet, cases: Sequence[Amplified], speeds: Sequence[float]) -> CriticalSpeed:
    """Return the speed at which one train's cases are amplified most, in a sweep over these rising speeds."""
    rated = [case for case in cases if case.daf_global is not None]
    if not rated:
        return CriticalSpeed(train.load, train.name, None, None, False)
    worst = max(rated, key=lambda case: case.daf_global or 0)
    at_range_end = worst.speed in (speeds[0], speeds[-1])
    return CriticalSpeed(train.load, train.name, worst.speed, worst.daf_global, at_range_end)


def resonances(train: AxleSet, frequencies: Sequence[float], speeds: Sequence[float]) -> list[Resonance]:
    """Return the train's resonant speeds that lie within the range of `speeds`."""
    if not (train.name and train.spacing):
        return []
    found = [
        Resonance(train.name, mode, harmonic, frequency * train.spacing / harmonic)
        for mode, frequency in enumerate(frequencies, start=1)
        for harmonic in range(1, HARMONICS + 1)
    ]
    return [resonance for resonance in found if min(speeds) <= resonance.speed <= max(speeds)]
