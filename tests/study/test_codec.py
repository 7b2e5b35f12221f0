from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from springline.loading.run_checks import RunChecks
from springline.model.geometry import Array
from springline.study.codec import decode, encode, identity


@dataclass(frozen=True)
class Sample:
    name: str | None
    pairs: tuple[tuple[float, bool], ...]
    rows: list[Array]
    run_checks: RunChecks


# Once a kernel has run, the processor takes subnormal numbers for zero.
PAIRS = st.lists(st.tuples(st.floats(allow_nan=False, allow_subnormal=False), st.booleans()), max_size=3).map(tuple)
ROWS = st.lists(
    st.lists(st.floats(width=32, allow_subnormal=False), max_size=4).map(lambda row: np.array(row, np.float32)),
    max_size=3,
)


@given(st.none() | st.text(), PAIRS, ROWS, st.integers(0, 9))
def test_a_typed_record_reads_back_exactly(name, pairs, rows, count):
    sample = Sample(name, pairs, rows, RunChecks(np.float64(0.1), unconverged=count))
    again = decode(encode(sample), Sample)
    assert (again.name, again.pairs, again.run_checks) == (name, pairs, sample.run_checks)
    assert [(row.dtype, row.tobytes()) for row in again.rows] == [(row.dtype, row.tobytes()) for row in rows]
    assert identity(again) == identity(sample) != identity(Sample(name, pairs, [*rows, np.ones(1)], sample.run_checks))


def test_a_record_of_another_kind_is_not_taken_for_this_one():
    with pytest.raises(ValueError, match="validation error"):
        decode(encode(RunChecks()), Sample)
