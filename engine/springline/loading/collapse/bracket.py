"""Closing in on the load at which something fails."""

from dataclasses import dataclass

RESOLUTION = 1e3  # [N/m] to which a bracket is closed; below 100 kN/m, 1 % of the load is used instead


def resolution(load: float) -> float:
    return min(RESOLUTION, 0.01 * load)


def rounded(load: float) -> float:
    """Return a load rounded to well within the resolution, so that it reads well."""
    return float(f"{load:.4g}") if load < 1e5 else round(load, -2)


@dataclass(frozen=True)
class Bracket:
    carried: float
    failed: float
    within: float | None = None  # the share of the load to which it is to be closed, if not to the resolution

    @property
    def closed(self) -> bool:
        width = self.within * self.failed if self.within else resolution(self.failed)
        return self.failed - self.carried <= width * (1 + 1e-9) or self.failed < 1.0

    @property
    def middle(self) -> float:
        return self.trials(1)[0]

    def trials(self, count: int) -> list[float]:
        """Return the loads that cut the bracket into equal parts."""
        return [rounded(self.carried + (self.failed - self.carried) * (i + 1) / (count + 1)) for i in range(count)]
