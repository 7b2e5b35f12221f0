"""Make every figure, table and picture of the manual from this checkout: python tools/manual.py [PART ...]

It takes about four hours on two cores. Run nothing beside it, as its last two parts are timed. If it is stopped, name
the parts that are left: those on the paper carry on from their stored cases in results/paper.
"""

import argparse
import tempfile
from pathlib import Path

import benchmark
import collapse_tests
import convergence
import guide
import model_choices
import pictures
import plain_arches
import readings
import reference
import reproduce
import screening
import validation
import verify

PAPER = Path("results/paper")


def the_guide():
    with tempfile.TemporaryDirectory() as folder:
        guide.main(Path(folder))


def the_paper():
    reproduce.reproduce(reproduce.Paper(PAPER))
    validation.main(PAPER)


PARTS = {
    "reference": reference.main,
    "pictures": pictures.main,
    "guide": the_guide,
    "verification": verify.verify,
    "convergence": lambda: convergence.main(Path("results/convergence")),
    "plain-arches": lambda: plain_arches.main(Path("results/plain-arches")),
    "model-choices": model_choices.main,
    "collapse-tests": collapse_tests.main,
    "paper": the_paper,
    "readings": lambda: readings.main(PAPER),
    "screening": screening.main,
    "benchmark": benchmark.measure,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parts = parser.parse_args().parts
    if unknown := set(parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()}")
    for part in parts or PARTS:
        print(f"==== {part}", flush=True)
        PARTS[part]()


if __name__ == "__main__":
    main()
