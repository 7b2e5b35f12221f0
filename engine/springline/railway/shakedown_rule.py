"""Whether what each pass leaves behind dies away."""

from typing import Literal, NamedTuple

import numpy as np

from springline.model.geometry import Array

Verdict = Literal["shakedown", "undecided", "ratcheting", "collapsed"]
FROM_BEST_TO_WORST: tuple[Verdict, ...] = ("shakedown", "undecided", "ratcheting", "collapsed")

# Shares of a pass's peak displacement.
SETTLED = 0.001
ROUND_OFF = 0.0003  # what the tolerance of a relaxation alone can leave
# Ratios of what the later passes leave to what as many before them left.
DYING = 0.7
STEADY = 0.85


class Passes(NamedTuple):
    """The limits on the number of passes: after the `fewest`, they go on until there is a verdict, up to the `most`."""

    fewest: int
    most: int


UNTIL_DECIDED = Passes(10, 60)

RULE = (
    f"A load shakes down if what each pass leaves is under {SETTLED:.1%} of its peak displacement and still "
    "dying away. It ratchets if that share is steady or growing. Otherwise it is undecided."
)


def shares_left(residuals: Array, peaks: Array, cycle: int) -> Array:
    """Return the residual displacement that each cycle of passes adds, per pass and as a share of the pass's peak.

    `residuals` has a row of displacements before the first pass and after each. There and back is a `cycle` of two,
    as each way leaves a state of its own.
    """
    left = np.abs(residuals[cycle:] - residuals[:-cycle]).max(axis=1) / cycle
    return left / np.maximum(peaks[cycle - 1 :], 1e-300)


def verdict_of(shares: Array) -> Verdict:
    """Judge passes that all crossed in equilibrium. The first cycle beds the bridge in, so it sets no trend."""
    if len(shares) < 3:
        return "undecided"
    is_settled, shares = judged_share(shares) <= SETTLED, shares[1:]
    count = max(1, len(shares) // 3)
    later, earlier = shares[-count:].mean(), shares[-2 * count : -count].mean()
    if shares[-2:].max() <= ROUND_OFF:
        return "shakedown"
    if later >= STEADY * earlier:
        return "ratcheting"
    dying = later <= DYING * earlier and shares[-1] <= earlier
    return "shakedown" if dying and is_settled else "undecided"


def judged_share(shares: Array) -> float:
    """Return the share that is compared with SETTLED: the last one, or the mean of the last third if that is more."""
    return float(max(shares[-1], shares[-max(1, (len(shares) - 1) // 3) :].mean()))


def settled_after(shares: Array, cycle: int) -> int:
    """The last pass that left more than a settled bridge does."""
    return int(np.flatnonzero(shares > SETTLED).max(initial=-1)) + cycle


def still_yields(plastic_work: Array, load: float, peak: float) -> bool:
    """Whether each pass's plastic work [J/m] has stopped falling, at over a tenth of the load times the ring's peak."""
    return bool(plastic_work[-1] > max(0.9 * plastic_work[-2], 0.1 * load * peak))


def shakedown_limit(verdicts: list[tuple[float, Verdict]]) -> tuple[float | None, float | None]:
    """Return the loads between which the shakedown limit lies, with None on a side where no load was decided."""
    doubtful = min((load for load, verdict in verdicts if verdict != "shakedown"), default=np.inf)
    below = max((load for load, _ in verdicts if load < doubtful), default=None)
    above = min((load for load, verdict in verdicts if verdict in ("ratcheting", "collapsed")), default=None)
    return below, above
