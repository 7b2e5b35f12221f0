"""What the words of a record's header say: its time step, its number of values and its unit."""

import math
import re

from springline.errors import InputError
from springline.scenario import units

MOST_HEADER_LINES = 200
WIDEST_HEADER = 300  # how many characters of each line are searched

UNSIGNED_NUMBER = r"(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?"
_OLDER_PEER_STEP = rf"({UNSIGNED_NUMBER})\s+npts,?\s*dt\b"
_STEP_BEFORE_ITS_NAME = rf"\bat +({UNSIGNED_NUMBER} *[a-z]+)\.? +intervals?"
_STEP = (
    r"(?P<name>\bdt|δt|\bdelta[ _]?t?|time[ _]?(?:step|increment|interval)|\bstep(?=\s*[:=(])|spaced at|intervals of"
    r"|sampl\w*[ _](?:interval|period|freq\w*|rate))(?:_s)?\b\.?\s*(?:[(\[]\s*(?P<before>\w+)\s*[)\]])?[ \t:=,;]*"
    rf"(?P<value>{UNSIGNED_NUMBER})(?:\s*/\s*(?P<divisor>{UNSIGNED_NUMBER}))?[ \t]*(?P<after>[a-zμ]+)?"
)
_OF_ANOTHER_RECORD = r"original|\braw\b|before"
_SECONDS = {"s": 1.0, "ms": 1e-3, "millis": 1e-3, "us": 1e-6, "μs": 1e-6, "micros": 1e-6}
_HERTZ = {"hz": 1.0, "hertz": 1.0, "sps": 1.0, "samples": 1.0, "khz": 1e3}
_COUNTS = (
    r"(?:\bnpts|\bndata|number of (?:data|points|samples))[ \t:=,;]*(\d+)",
    rf"(\d+)\s+{UNSIGNED_NUMBER}\s+npts",
    r"(\d+) points of acc",
)
_NAMED_UNIT = r"\bunits?(?:&type)?\b[ \t]*(?:of\b|[:=,;])[ \t:=]*([^\s,;][^\n,;]*)"
_LOOSE_UNIT = r"[(\[]([^)\]]+)[)\]]|\bin ([^\s,;]+)|^\W*acc\w*?[_ ](\S+)$"


def header_of(lines: list[str]) -> str:
    """Return a file's header: those of its first lines that hold words. The `lines` must be in lower case."""
    return "\n".join(line[:WIDEST_HEADER] for line in lines[:MOST_HEADER_LINES] if re.search("[a-cf-zδ]", line))


def unit_in(header: str) -> str | None:
    """Return the unit that a header names as such, or else the only one that it mentions apart from a peak's."""
    named = list(map(_leading_unit, re.findall(_NAMED_UNIT, header)))
    lines = [line for line in header.split("\n") if not re.search("pga|peak|max", line)]
    loose = [unit.strip('."()[]') for line in lines for found in re.findall(_LOOSE_UNIT, line) for unit in found]
    for mentioned in (named, loose):
        known = {units.ACCELERATION.factor(unit): unit for unit in mentioned if units.ACCELERATION.knows(unit)}
        if known:
            return next(iter(known.values())) if len(known) == 1 else None
    return named[0] if named else None


def _leading_unit(text: str) -> str:
    """Return the longest run of a text's first words that is a unit, or else its first word."""
    words = text.split()[:5]
    runs = [" ".join(words[:count]).strip('."()[]') for count in range(len(words), 0, -1)]
    return next((run for run in runs if units.ACCELERATION.knows(run)), runs[-1])


def step_in(label: str, header: str) -> float | None:
    """Return the time step [s] that a header gives, or None.

    All the lines that give it must agree, except any that describe the record before it was processed.
    """
    if older := re.search(_OLDER_PEER_STEP, header):
        header = f"dt = {older[1]}"
    header = re.sub(_STEP_BEFORE_ITS_NAME, r"dt = \1", header)
    lines = [line for line in header.split("\n") if not re.search(_OF_ANOTHER_RECORD, line)]
    steps = [_seconds(label, found) for line in lines for found in re.finditer(_STEP, line)]
    if steps and not math.isclose(min(steps), max(steps), rel_tol=1e-3):
        raise InputError(f"{label} gives time steps of {min(steps):g} s and {max(steps):g} s. Delete the wrong line.")
    return steps[0] if steps else None


def _seconds(label: str, found: re.Match[str]) -> float:
    """Return the time step [s] from a stated interval or rate. Its unit tells which it is, or else its name does."""
    value, divisor = (float((found[part] or "1").replace(",", ".")) for part in ("value", "divisor"))
    if not (0 < value < math.inf and 0 < divisor < math.inf):
        raise InputError(f'{label} gives its time step as "{found[0].strip()}". Mend that line.')
    value /= divisor
    for unit in map(units.short_form, filter(None, (found["after"], found["before"]))):
        if unit in _SECONDS:
            return value * _SECONDS[unit]
        if unit in _HERTZ:
            return 1 / (value * _HERTZ[unit])
    is_rate = re.search("freq|rate", found["name"]) and value >= 1  # some call the interval a rate
    return 1 / value if is_rate else value


def count_in(header: str) -> int | None:
    return next((int(found[1]) for pattern in _COUNTS if (found := re.search(pattern, header))), None)
