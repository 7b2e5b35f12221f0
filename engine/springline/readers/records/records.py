"""Histories in time: the ground's acceleration, and factors on a load."""

import math
import re
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

from springline.errors import InputError
from springline.readers.chosen_columns import chosen_columns
from springline.readers.columns import Column, Sheet, parse_sheet
from springline.readers.records.even_steps import stepped_record
from springline.readers.records.header import unit_in
from springline.scenario import units
from springline.scenario.files import text_of
from springline.scenario.keys.stages import Shake
from springline.scenario.schema import Scenario
from springline.scenario.unit_mistakes import UsualRange

LARGEST = 1e12  # the limit on a time or a value, in SI
_TIME = Column(("time", "t", "zeit", "temps", "tiempo"), units.TIME, "s")
_FACTOR = Column(("factor", "value"), units.NUMBER, "")
_ACCELERATION = Column(("acceleration", "acc", "accel", "a"), units.ACCELERATION, None)
_NOT_ACCELERATION = r"^\W*(time\S* |t )?(\(.*?\) )?(vel|disp|period\b|freq\w* \()"
_OF_ANOTHER_QUANTITY = r"geschwindigkeit|verschiebung|vitesse|d[eé]placement|spostament|desplazamiento|snelheid"
_OF_A_SPECTRUM = r"\b(p?s[aedv]|spe[ck]tr\w*|spettr\w*|espectr\w*|p[eé]r[ií]od[eo]?|schwingzeit|frequen\w*)(?![a-z])"
_OF_TIME = r"\b(time|zeit|temps|tiempo|tempo|second\b)(?! period)"
_KEYWORD_LINE = r"(?m)^[ \t]*\*[A-Za-z].*$"  # as in MIDAS's files
MANY_JUMPS = 20
LEFT_OUT = 0.1  # share of the peak so far: a stage that ends before a larger value gets a warning
_STEP = UsualRange(1e-5, 0.5, "s")
_PEAK = UsualRange(0, 5, "g", units.GRAVITY)


@dataclass(frozen=True)
class Record:
    times: list[float]  # [s]
    values: list[float]  # in SI
    own_unit: str | None  # if the file gives one that is known
    gives_times: bool = True
    step: float | None = None  # [s], if it has no column of times
    has_components: bool = False  # whether its layout can hold several


def ground_motion(scenario: Scenario, shake: Shake, duration: float) -> Record:
    """Read the ground's acceleration [m/s²] against time, for a stage that lasts a `duration` [s]."""
    record = _record(scenario, shake.record, replace(_ACCELERATION, unit=shake.unit), shake.step, shake.component)
    just_fits = record.times[-1] - record.times[0] <= duration * (1 + 1e-9) < record.times[-1]
    record = _in_its_stage(scenario, shake.record, record, duration, from_first_row=just_fits)
    peak = max(map(abs, record.values)) * shake.scale
    for doubt in _PEAK.doubt(f"The peak of {Path(shake.record).name}", peak):
        scenario.source.warn(doubt)
    if not shake.step:
        for doubt in _STEP.doubt(f"The time step of {Path(shake.record).name}", record.step):
            scenario.source.warn(doubt)
    return record


def load_factors(scenario: Scenario, name: str, duration: float) -> Record:
    """Read the factors on a load against time, for a stage that lasts a `duration` [s]."""
    return _in_its_stage(scenario, name, _record(scenario, name, _FACTOR, None, None), duration, from_first_row=False)


def _in_its_stage(scenario: Scenario, name: str, record: Record, duration: float, from_first_row: bool) -> Record:
    """Return the record with times counted from the start of its stage, and warn if the stage cuts it short.

    The times are shifted to start at 0 if `from_first_row`, or if the first would lie outside the stage.
    """
    first, file = record.times[0], Path(name).name
    if from_first_row or not 0 <= first < duration:
        scenario.source.warn(f"{file} starts at {first:g} s. Its first row is taken as the start of the stage.")
        record = replace(record, times=[round(time - first, 12) for time in record.times])
    played = [abs(value) for time, value in zip(record.times, record.values, strict=True) if time <= duration]
    left_out = list(map(abs, record.values[len(played) :]))
    if len(left_out) > 1 and max(left_out) > LEFT_OUT * max(played):
        scenario.source.warn(
            f"{file} runs from {record.times[0]:g} to {record.times[-1]:g} s, but its stage ends at {duration:g} s."
        )
    return record


def _record(scenario: Scenario, name: str, column: Column, step: float | None, component: int | None) -> Record:
    text = text_of(scenario, name)
    stepped = stepped_record(name, re.sub(_KEYWORD_LINE, r"#\g<0>", text), step is not None, component)
    if stepped is None:
        record = _with_times(
            scenario, parse_sheet(name, re.sub(_KEYWORD_LINE, "", text), [_TIME, column]), column, text
        )
    elif interval := stepped.step or step:
        unit = _unit(scenario, name, stepped.unit, column, stepped.heading)
        factor = column.dimension.factor(unit) if unit else 1.0
        times = [number * interval for number in range(len(stepped.values))]
        record = Record(
            times,
            [factor * value for value in stepped.values],
            unit if unit == stepped.unit else None,
            bool(stepped.step),
            interval,
            stepped.has_components,
        )
        if stepped.duration and times[-1] < stepped.duration - 1:
            scenario.source.warn(
                f"{Path(name).name} ends at {times[-1]:g} s, but its header says {stepped.duration:g} s."
            )
    else:
        key = ", or shake.step" if column is not _FACTOR else ""
        raise InputError(f'{name} has no times and no time step. Add a time column, a line such as "dt = 0.01"{key}.')
    if len(record.times) < 2:
        raise InputError(f"{name} has one value. A record needs at least two.")
    if not all(math.isfinite(value) and abs(value) < LARGEST for value in record.times + record.values):
        raise InputError(f"{name} has a number that is absurdly large. Mend it.")
    return record


def _unit(scenario: Scenario, name: str, written: str | None, column: Column, heading: str) -> str:
    """Return the unit of a record's values: the file's own, or else the one that the scenario gives."""
    if column is _FACTOR:
        return ""
    heading = heading.lower()
    is_another_unit = written and (units.SPEED.knows(written) or units.LENGTH.knows(written))
    of_another = is_another_unit and not re.search(r"unit&type.*accel", heading)
    if (
        of_another
        or re.search(_OF_ANOTHER_QUANTITY, heading)
        or (re.search(_NOT_ACCELERATION, heading) and not re.search(r"\bacc", heading))
    ):
        raise InputError(f"{name} holds velocities, displacements or a spectrum. Give accelerations against time.")
    if written and column.dimension.knows(written):
        return written
    if column.unit is None or not column.dimension.knows(column.unit):
        unknown = column.unit or written
        problem = f'has the unit "{unknown}", which is not known' if unknown else "has no unit for its accelerations"
        raise InputError(
            f'{name} {problem}. Find out what they are in, and give shake.unit: "g", "m/s2" or "cm/s2", say.'
        )
    if written:
        scenario.source.warn(f'The unit "{written}" of {Path(name).name} is not known, so "{column.unit}" is used.')
    return column.unit


def _with_times(scenario: Scenario, sheet: Sheet, column: Column, text: str) -> Record:
    places, own_unit = sheet.places([_TIME, column]), None
    first_line, cells = sheet.data[0]
    if column is not _FACTOR:
        above = "\n".join(text.lower().split("\n", first_line)[: first_line - 1])
        in_cell = re.search(r"[\d.]\s*([a-df-zA-DF-Z].*)", "".join(cells[places[1] : places[1] + 1]))
        written = sheet.unit(places[1], column) or (in_cell[1] if in_cell else unit_in(above))
        keywords = re.findall(r"\*(?:[xy]-axis|unit).*", above)
        heading = " ".join([*map(sheet.heading, places), *keywords]).lower()
        is_titled_so = re.search(r"spe[ck]tr|spettr", above) and not re.search("compatib|match", above)
        if (is_titled_so or re.search(_OF_A_SPECTRUM, heading)) and not re.search(_OF_TIME, heading):
            raise InputError(f"{sheet.label} is a spectrum, and not a history. Give accelerations against time.")
        unit = _unit(scenario, sheet.label, written, column, heading)
        column, own_unit = replace(column, unit=unit), unit if unit == written else None
        sheet = replace(sheet, header=["" if place == places[1] else name for place, name in enumerate(sheet.header)])
    table = chosen_columns(scenario, sheet, [_TIME, column], places)
    times, values = table.values
    _check_order(scenario, sheet.label, times, table.lines)
    if column is not _FACTOR and _is_shaped_like_a_spectrum(times, values):
        doubt = f"{Path(sheet.label).name} is shaped like a response spectrum: it never passes through 0"
        if not re.search(_OF_TIME, heading):
            raise InputError(f'{doubt}. Give accelerations against time. If these are, head the first column "time".')
        scenario.source.warn(f"{doubt}. It is played as a history.")
    return Record(times, values, own_unit)


def _check_order(scenario: Scenario, label: str, times: list[float], lines: list[int]) -> None:
    """Refuse times that are out of order. A time may be given twice, to make a jump."""
    for row in range(1, len(times)):
        if times[row] < times[row - 1]:
            raise InputError(
                f"{label}, line {lines[row]}: the time {times[row]:g} s does not come after {times[row - 1]:g} s. "
                'Sort the rows. If the file has no time column, add a line such as "dt = 0.01".'
            )
    if thrice := next((row for row in range(2, len(times)) if times[row] == times[row - 2]), None):
        raise InputError(
            f"{label}, line {lines[thrice]}: the time {times[thrice]:g} s is given three times. Twice makes a jump. "
            "If the times have been rounded, save them with more decimals."
        )
    if times[0] == times[-1]:
        raise InputError(f"{label} has only one time. A record needs at least two.")
    if (jumps := sum(earlier == later for earlier, later in pairwise(times))) > MANY_JUMPS:
        scenario.source.warn(
            f"{Path(label).name} gives {jumps:,} of its times twice, and each makes a jump. If the times have been "
            "rounded, save them with more decimals."
        )


def _is_shaped_like_a_spectrum(periods: list[float], values: list[float]) -> bool:
    """Return whether the values start at the ground's own peak, are highest at a short period [s], and tail away."""
    peak = max(values)
    is_highest_early = periods[values.index(peak)] <= min(1.5, periods[-1] / 2)
    tails_away = 0.5 <= periods[-1] <= 20 and 0 < values[-1] < peak / 2
    return len(values) > 3 and min(values) > 0 and values[0] > peak / 6 and is_highest_early and tails_away
