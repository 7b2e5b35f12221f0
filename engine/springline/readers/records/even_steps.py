"""Records that give a time step and no time column: PEER AT2, ESM, K-NET, USGS SMC, and others like them."""

import math
import re
import unicodedata
from dataclasses import dataclass
from itertools import pairwise

from springline.errors import InputError
from springline.readers.columns import MOST_ROWS
from springline.readers.records.header import MOST_HEADER_LINES, UNSIGNED_NUMBER, count_in, header_of, step_in, unit_in
from springline.readers.records.series import accelerations_in, numbers_in

_NO_VALUE = r"\W*(nan|inf\w*|null|none|n/?a|missing)\b"
_NOT_ACCELERATION = (
    r"(velocity|displacement) (?:time (?:series|history) )?in units|data_type:\s*(velocity|displacement|.*spectrum)"
    r"|\A[345] (velocity|displacement|response)"
)
_K_NET_SCALE = rf"scale factor\s+({UNSIGNED_NUMBER})\s*\(gal\)\s*/\s*({UNSIGNED_NUMBER})"

# USGS SMC: 11 lines of text, 48 whole numbers in 6 lines, 50 reals in 10, comments, and then values 10 letters wide.
_SMC_TITLE = r"[12] (un)?corrected accelerogram"
_SMC_INTEGERS, _SMC_REALS, _SMC_COMMENTS = 11, 17, 27  # the lines at which they start, from 0


@dataclass(frozen=True)
class SteppedRecord:
    step: float | None  # [s], if the file gives it
    values: list[float]
    unit: str | None  # if the file gives it
    heading: str = ""  # the last line of words
    duration: float | None = None  # [s], if the file gives it
    has_components: bool = False  # whether its layout can hold several


def stepped_record(label: str, text: str, step_is_known: bool, component: int | None) -> SteppedRecord | None:
    """Read a record of evenly spaced values, or return None if the file has times or gives no sign of being one."""
    lines = unicodedata.normalize("NFKC", text).replace("−", "-").lower().split("\n")
    if series := accelerations_in(label, lines, component):
        return SteppedRecord(step_in(label, series.header), series.values, series.unit, has_components=True)
    header = header_of(lines)
    if other := re.search(_NOT_ACCELERATION, header):
        what = next(filter(None, other.groups())).strip()
        raise InputError(f"{label} is a record of {what}. Use the file of accelerations (from PEER, the AT2 file).")
    if re.match(_SMC_TITLE, lines[0].strip()):
        return _smc(label, lines)
    step, count = step_in(label, header), count_in(header)
    rows = _rows(label, lines, has_step=step is not None or step_is_known, has_count=count is not None)
    if len(rows) > 4 and len(rows[0]) == len(rows[1]) == 1 and len(rows) - 2 in (*rows[0], *rows[1]):
        # The count of values and the time step may be on a line each.
        rows[:2] = [rows[0] + rows[1]] if 0 < min(rows[0] + rows[1]) < 1 else rows[:2]
    if _starts_with_its_size(label, rows):
        (count, step), rows = (int(max(rows[0])), min(rows[0])), rows[1:]
    if not rows or (step is None and not step_is_known and max(map(len, rows)) > 1):
        return None
    if scale := re.search(_K_NET_SCALE, header):  # the values are a digitiser's counts, from an arbitrary zero
        values = [value for row in rows for value in row]
        gals, counts = (float(figure.replace(",", ".")) for figure in scale.groups())
        if not (gals and counts):
            raise InputError(f"{label} has a scale factor with a 0 in it. Fetch the record again.")
        mean = sum(values) / len(values)
        stated = re.search(r"duration time\(s\)\s+(\d+)", header)
        scaled = [(value - mean) * gals / counts for value in values]
        return SteppedRecord(step, scaled, "gal", duration=float(stated[1]) if stated else None)
    if _has_times(rows, step, step_is_known):
        return None
    if step and _are_pairs(rows, step):
        rows = [[value] for row in rows for value in row[1::2]]
    return SteppedRecord(step, _in_order(label, rows, count), unit_in(header), header.rpartition("\n")[2])


def _rows(label: str, lines: list[str], has_step: bool, has_count: bool) -> list[list[float]]:
    """Return the rows of numbers below the header, which ends at the last line of words before them."""
    last = next((k for k in range(len(lines) - 1, -1, -1) if numbers_in(lines[k], False)), -1)
    tail = "\n".join(line for line in lines[max(last - 50, 0) : last + 1] if numbers_in(line, False))
    # "0,5" alone on its line is one value if a time step is given, and otherwise a time and a value.
    decimal_commas = has_step and "." not in tail and not re.search(r",\s*-|,\d+,|,\s+\d", tail)
    rows: list[list[float]] = []
    for number, line in enumerate(lines[: last + 1], start=1):
        row = numbers_in(line, decimal_commas)
        if row:
            rows.append(row)
        elif row is None and not re.match(r"\s*#(?!\S+[!?]$|n/a)", line) and (rows or re.match(_NO_VALUE, line)):
            is_header = (
                number <= MOST_HEADER_LINES and len(rows) < 3 and bool(re.search(r"[a-z]{2}.*[:=]|[a-z] +[a-z]", line))
            )
            if not is_header and ((has_step and has_count) or max(map(len, rows), default=1) == 1):
                raise InputError(f'{label}, line {number}: "{line.strip()[:40]}" is not a row of numbers. Mend it.')
            if not is_header:
                return []
            rows = []
        if len(rows) > MOST_ROWS:
            raise InputError(f"{label} has more than {MOST_ROWS:,} rows. Cut it down.")
    return rows


def _starts_with_its_size(label: str, rows: list[list[float]]) -> bool:
    """Whether the first row gives the number of values and the time step, as eqsig writes them."""
    if len(rows) < 3 or len(rows[0]) != 2:
        return False
    (step, count), values = sorted(rows[0]), sum(map(len, rows[1:]))
    if len(rows[1]) == 2:
        if rows[0][0] == len(rows) - 1 > rows[1][0] and 0 < step < 1:
            raise InputError(f"{label} has a count and a step above its two columns. Delete that line.")
        return False
    if 0 < step < 1 and count == values:
        return True
    if 0 < step < 1 and count.is_integer() and count > 2:
        raise InputError(
            f"{label} has {values:,} values, but the first line of numbers says {count:g}. Fetch the record again."
        )
    return False


def _has_times(rows: list[list[float]], step: float | None, step_is_known: bool) -> bool:
    """Whether the first column rises as times do."""
    if min(map(len, rows)) < 2 or len(rows) < 2:
        return False
    rises = [later[0] - earlier[0] for earlier, later in pairwise(rows)]
    if step and all(math.isclose(rise, step, rel_tol=0.1) for rise in rises):
        return True
    only_numbers_them = set(rises) == {1.0} and bool(step or step_is_known)
    return len(rows[0]) == 2 and min(rises) >= 0 and max(rises) > 0 and not only_numbers_them


def _are_pairs(rows: list[list[float]], step: float) -> bool:
    """Whether each row holds several times, each followed by its value."""
    times = [time for row in rows for time in row[::2]]
    are_even = len(rows[0]) > 2 and all(len(row) % 2 == 0 for row in rows)
    return are_even and all(math.isclose(later - earlier, step, rel_tol=0.1) for earlier, later in pairwise(times))


def _in_order(label: str, rows: list[list[float]], count: int | None) -> list[float]:
    """Return a record's values in order of time. They run along each row, unless each row is one instant."""
    width = len(rows[0])
    if width == 2 and all(len(later) == 2 and later[0] - earlier[0] == 1 for earlier, later in pairwise(rows)):
        rows, width = [row[1:] for row in rows], 1  # the first column numbers them
    values = [value for row in rows for value in row]
    if width == 1 and any(len(row) > 1 for row in rows):
        raise InputError(f"{label} has one value in its first row, and more in others. Give each row as many.")
    if len(rows) > 2 and len(rows[1]) < width:
        raise InputError(f"{label} has more values in its first row than in the next. Delete it if it is a header.")
    if width > 1 and len(rows) > 1 and (count == len(rows) or (count is None and len(rows[-1]) == width)):
        raise InputError(
            f"{label} has {width} values in each row, which could be {width} components or one after another. Keep "
            'one column, or add a line such as "NPTS = 4000" that counts the values of the one record.'
        )
    if count is not None and count < len(values) and len(values) - count < width and not any(values[count:]):
        values = values[:count]  # the last row is filled out with zeros
    if count is not None and count != len(values):
        raise InputError(f"{label} has {len(values):,} values, but its header says {count:,}. Fetch the record again.")
    if len(values) > MOST_ROWS:
        raise InputError(f"{label} has more than {MOST_ROWS:,} values. Cut it down.")
    return values


def _smc(label: str, lines: list[str]) -> SteppedRecord:
    """Read a record in the USGS SMC format, whose accelerations are in cm/s²."""

    def fields(part: list[str], width: int) -> list[float]:
        return [float(line[k : k + width]) for line in map(str.rstrip, part) for k in range(0, len(line), width)]

    try:
        comments, count = fields(lines[_SMC_INTEGERS:_SMC_REALS], 10)[15:17]
        rate = fields(lines[_SMC_REALS:_SMC_COMMENTS], 15)[1]
        values = fields(lines[_SMC_COMMENTS + int(comments) :], 10)
    except (ValueError, IndexError, OverflowError):
        raise InputError(f"{label} begins as an SMC file, but its numbers are out of place. Fetch it again.") from None
    if not 0 < rate < 1e6:
        raise InputError(f"{label} is not evenly sampled. Use the corrected record.")
    if count != len(values):
        raise InputError(f"{label} has {len(values):,} values, but its header says {count:g}. Fetch the record again.")
    return SteppedRecord(1 / rate, values, "cm/s2")
