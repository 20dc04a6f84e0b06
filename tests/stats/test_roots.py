import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from labmon.stats.roots import find_root, first_whole


@given(st.floats(-30, 30), st.sampled_from([1, -1]), st.sampled_from([math.tanh, math.expm1]))
def test_finds_the_crossing_of_flat_and_steep_functions(root, sign, shape):
    assert find_root(lambda x: sign * shape(x - root), -40, 40) == pytest.approx(root, abs=1e-9)


def test_a_jump_counts_as_a_crossing():
    assert find_root(lambda x: 1 if x > 0.3 else -1, 0, 1) == pytest.approx(0.3)


def test_without_a_crossing_gives_the_nearer_end():
    assert find_root(lambda x: x - 5, 0, 1) == 1


def test_first_whole_number():
    assert first_whole(lambda n: n * n > 50, 3, 10**12) == 8
    assert first_whole(lambda n: n > 10, 0, 10) is None
