from random import Random

from tests.durability.kills import Tally, kill_a_station


def test_kill_9_loses_nothing_and_invents_nothing(tmp_path):
    aims = ["start-up", "start-up", "running", "failing", "migration", "backup", "failing"]
    aims += ["migration", "failing", "start-up", "backup", "running"]
    tally = Tally()
    kill_a_station(tmp_path, aims, Random(7), tally)
    assert tally.landed.total() == len(aims)
    assert tally.events > len(aims)
