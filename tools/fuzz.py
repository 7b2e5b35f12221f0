"""Damage drawings, surveys, records and trains at random, and show each that does not get a clear refusal.

python tools/fuzz.py [INPUTS] [SEED]
"""

import random
import re
import sys
import traceback
import warnings
from functools import partial
from pathlib import Path

import numpy as np

TESTS = Path(__file__).resolve().parents[1] / "tests"
sys.path.insert(0, str(TESTS))

import springline
import springline.readers.drawing  # now, as what a library warns of on import is no fault of a file
from record_forms import FORMS
from springline.bridge.build import build
from springline.railway.traffic.trains import trains_of
from springline.readers.records.records import ground_motion

JUNK = [
    b"",
    b"0",
    b"-1",
    b"1",
    b"8",
    b"1e308",
    b"1e-300",
    b"1e9",
    b"nan",
    b"inf",
    b"99999",
    b"x",
    b"-",
    b"1,5",
    b'"',
    b"\xff",
]
NUMBER = re.compile(rb"-?\d+\.?\d*(?:[eE][-+]?\d+)?")


def damaged(data, dice):
    """In a drawing, only the blocks and entities are touched."""
    start = max(data.find(b"BLOCKS"), 0)
    head, body = data[:start], data[start : data.find(b"OBJECTS", start) if b"OBJECTS" in data else None]
    tail = data[start + len(body) :]
    for _ in range(dice.choice([1, 1, 2, 5])):
        lines, numbers = body.split(b"\n"), list(NUMBER.finditer(body))
        first = dice.randrange(len(lines))
        last = first + dice.choice([1, 2, 2, 8, 1000])
        if numbers and dice.random() < 0.7:
            found = dice.choice(numbers)
            scaled = repr(float(found[0]) * dice.choice([-1, 0.999, 1.1, 10, 1000])).encode()
            body = body[: found.start()] + dice.choice([scaled, dice.choice(JUNK)]) + body[found.end() :]
        else:
            body = b"\n".join(lines[:first] + lines[first:last] * dice.choice([0, 2]) + lines[last:])
    return head + body + tail


def read(scenario):
    if scenario.train.name:
        trains_of(scenario)
    elif shakes := [stage.shake for stage in scenario.stages if stage.shake]:
        ground_motion(scenario, shakes[0], duration=10.0)
    else:
        build(scenario)


def samples():
    """A way to load each scenario, and the contents of its one file."""
    for path in sorted((TESTS / "files").glob("*/model.toml")):
        (data,) = springline.load(path).source.files.values()
        yield partial(springline.load, path), data
    for form in FORMS.values():
        yield (
            partial(springline.load, TESTS / "files/record-at2-layout/model.toml"),
            form(np.sin(range(19)), 0.01).encode(),
        )


def faults(count, seed):
    """The input and the traceback of each distinct fault."""
    dice, inputs, found = random.Random(seed), list(samples()), {}
    for _ in range(count):
        load, data = dice.choice(inputs)
        scenario, data = load(), damaged(data, dice)
        scenario.source.files.update(dict.fromkeys(scenario.source.files, data))
        try:
            with warnings.catch_warnings(action="error"):
                read(scenario)
        except springline.InputError:
            pass
        except Exception as error:
            place = [frame for frame in traceback.extract_tb(error.__traceback__) if "springline" in frame.filename][-1]
            found.setdefault((place.filename, place.lineno), (data, "".join(traceback.format_exception(error)[-4:])))
    return list(found.values())


def main():
    count = int(sys.argv[1]) if sys.argv[1:] else 2000
    found = faults(count, int(sys.argv[2]) if sys.argv[2:] else 0)
    for data, trace in found:
        print(trace, data[:400] if len(data) < 3000 else "", "\n")
    print(f"{len(found)} faults in {count:,} inputs.")
    return int(bool(found))


if __name__ == "__main__":
    sys.exit(main())
