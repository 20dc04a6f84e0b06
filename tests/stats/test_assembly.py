import math

import pytest

from labmon.errors import InputError
from labmon.stats.assembly import assembly_factor, class_weight
from tests.support.assembly import CLASSES


def test_the_weighted_factor_of_twenty_classes():
    assert assembly_factor(*zip(*CLASSES, strict=True)) == pytest.approx(1.562597, abs=5e-7)


def test_a_weight_is_the_expected_number_of_failed_parts():
    assert class_weight(12, 1e-3, 1000) == pytest.approx(12 * 0.6321205588)
    assert class_weight(12, 1e-20, 1000) == pytest.approx(1.2e-16, rel=1e-9, abs=0)


def test_huge_weights_do_not_overflow():
    assert assembly_factor([1e308, 1e308], [1, 3]) == 2


@pytest.mark.parametrize(
    ("weights", "factors"),
    [([], []), ([0], [2]), ([1], [1, 2]), ([-1, 2], [1, 2]), ([1], [0]), ([math.nan], [1])],
)
def test_bad_classes_are_refused(weights, factors):
    with pytest.raises(InputError):
        assembly_factor(weights, factors)


def test_a_negative_rate_is_refused():
    with pytest.raises(InputError, match="rate"):
        class_weight(1, -1, 1)
