from collections import Counter

import pytest
from scipy import stats

from labmon.errors import InputError
from labmon.stats.mission import draw_clusters, draw_simple, draw_stratified

LOTS = {
    f"{lot}{n}": lot for lot, size in {"A": 10, "B": 6, "C": 3, "D": 1}.items() for n in range(size)
}


def test_a_draw_never_changes():
    """The order of `printf 7:A0 | sha256sum` and so on."""
    assert draw_simple(LOTS, 3, 7).serials == ["B3", "A2", "D0"]


@pytest.mark.parametrize("draw", [draw_simple, draw_stratified, draw_clusters])
def test_the_seed_matters_and_the_order_of_the_list_does_not(draw):
    assert draw(LOTS, 2, "x") == draw(dict(reversed(LOTS.items())), 2, "x")
    assert len({tuple(draw(LOTS, 2, seed).serials) for seed in range(20)}) > 10


@pytest.mark.parametrize(
    ("draw", "count", "chance"),
    [(draw_simple, 5, 0.25), (draw_stratified, 5, 0.25), (draw_clusters, 1, 0.25)],
)
def test_every_unit_has_the_same_chance(draw, count, chance):
    drawn = Counter(serial for seed in range(2000) for serial in draw(LOTS, count, seed).serials)
    low, high = stats.binom.interval(0.9999, 2000, chance)
    assert all(low <= drawn[serial] <= high for serial in LOTS)


def test_strata_get_their_share_to_within_one_unit():
    sizes = Counter(LOTS.values())
    for count in range(1, 21):
        serials = draw_stratified(LOTS, count, count).serials
        shares = Counter(LOTS[serial] for serial in set(serials))
        assert shares.total() == count
        assert all(abs(shares[lot] - count * size / 20) < 1 for lot, size in sizes.items())


def test_clusters_are_taken_whole():
    serials = draw_clusters(LOTS, 2, 1).serials
    lots = {LOTS[serial] for serial in serials}
    assert len(lots) == 2
    assert sorted(serials) == [serial for serial, lot in LOTS.items() if lot in lots]


def test_bad_draws():
    with pytest.raises(InputError, match="'a' is listed more than once"):
        draw_simple(["a", "b", "a"], 1, 1)
    with pytest.raises(InputError, match="21 units from 20"):
        draw_stratified(LOTS, 21, 1)
    with pytest.raises(InputError, match="5 clusters from 4"):
        draw_clusters(LOTS, 5, 1)
