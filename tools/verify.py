"""Print the manual's verification table: python tools/verify.py [--quick] [PROBLEM ...]"""

import argparse
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from verification.closed_forms import PROBLEMS


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", metavar="PROBLEM", help=", ".join(p.__name__ for p in PROBLEMS))
    parser.add_argument("--quick", action="store_true", help="the versions that the tests run")
    arguments, missed = parser.parse_args(), 0
    print("| Problem | Expected | Computed | Error | Allowed |\n|---|--:|--:|--:|--:|")
    for problem in PROBLEMS:
        if problem.__name__ in arguments.problems or not arguments.problems:
            for row in problem(arguments.quick):
                error, allowed = (
                    (f"{row.error:+.2%}", f"{row.tolerance:.1%}") if row.expected else ("", f"{row.tolerance:g}")
                )
                met = abs(row.error) <= row.tolerance
                missed += not met
                print(
                    f"| {row.name} | {row.expected:.4g} | {row.computed:.4g} | "
                    f"{error}{' **missed**' * (not met)} | {allowed} |",
                    flush=True,
                )
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
