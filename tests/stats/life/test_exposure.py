import numpy as np
import pytest
from pytest import approx

from labmon.errors import InputError
from labmon.stats.life import LifeData
from labmon.stats.life.exposure import exposure_at_failures, rig_totals
from tests.support.life import censored_sample, lives

LOG = LifeData([190, 295, 406, 421, 540, 670, 695, 726])


@pytest.mark.parametrize(
    ("settings", "exposure", "failures", "terminated"),
    [
        ({"replaced": True, "stop_after": 900}, 9000, 8, "time"),
        ({"stop_after": 900}, 5743, 8, "time"),
        ({"replaced": True, "stop_at_failure": 7}, 6950, 7, "failure"),
        ({"stop_at_failure": 7}, 5302, 7, "failure"),
        ({"stop_at_failure": 7, "stop_after": 200}, 1990, 1, "time"),
        ({"stop_at_failure": 9, "stop_after": 900}, 5743, 8, "time"),
    ],
)
def test_ten_slots_stopped_each_way(settings, exposure, failures, terminated):
    totals = rig_totals(LOG, 10, **settings)
    assert (totals.exposure, len(totals.failure_exposures)) == (exposure, failures)
    assert (totals.terminated, totals.failure_exposures[0]) == (terminated, 1900)


def test_a_unit_taken_off_is_not_replaced():
    assert rig_totals(lives([100], [50]), 3, replaced=True, stop_after=200).exposure == 450


def test_a_rig_with_no_unit_left_ended_on_its_last_failure():
    assert rig_totals(LOG, 8, stop_after=900).terminated == "failure"


def test_impossible_logs():
    with pytest.raises(InputError, match="more units"):
        rig_totals(LOG, 7)
    with pytest.raises(InputError, match="8 are listed"):
        rig_totals(LOG, 10, stop_at_failure=9)


def test_exposure_at_each_failure_with_staggered_starts():
    data, start = censored_sample(1), np.random.default_rng(1).uniform(0, 900, 40)
    moments = np.sort((start + data.time)[data.failed])
    expected = [np.clip(moment - start, 0, data.time).sum() for moment in moments]
    assert exposure_at_failures(data, start) == approx(expected)
