"""Counters, steps and cycles."""

import math
import random

import pytest

from tests.support.lab import Lab


def counting(keys="", start=0.0):
    counter = {"n": start}
    keys = f'basis = "cycles"\ncycles = {{ channel = "counter.n"{keys} }}'
    return Lab(keys, slots=1, counter=counter).poll(), counter


@pytest.mark.parametrize(
    ("keys", "readings", "cycles"),
    [
        ("", [0, 10, 20, 20, 35], 35),
        ("", [900, 1000, 5, 15], 110),
        ("", [3e9, 3e9 + 10, 0, 10], 20),
        ("", [1e6, 1e6 - 10, 1e6 - 20, 1e6 - 30, 0], 30),
        (", bits = 16", [65470, 65500, 65530, 24, 54], 90),
        (", bits = 16, max_rate = 40", [65500, 65530, 24, 54], 90),
        (", bits = 16, max_rate = 40", [30000, 30030, 24, 54], 60),
        (", bits = 16, max_rate = 40", [32730, 32760, -32746, -32716], 90),
        (", bits = 26, max_rate = 40", [2**26 - 40, 2**26 - 10, 20], 60),
        (", max_rate = 40", [100, 130, 999999, 190, 220], 60),
        (", max_rate = 40", [100, 130, math.nan, 190], 90),
        (", low = -30, high = 80", [20, 85, 0, 81, -35, 79, -40, 80, -30, 85, -31], 2),
    ],
)
def test_wraps_resets_and_crossings(keys, readings, cycles):
    lab, counter = counting(keys, readings[0])
    for counter["n"] in readings[1:]:
        lab.run(1)
    assert lab.state["exposure"] == cycles


@pytest.mark.parametrize(
    ("keys", "before", "after", "cycles"),
    [
        ("", 5000, 9000, 4000),
        ("", 5000, 700, 0),
        (", bits = 16, max_rate = 50", 60000, 63000, 3000),
        (", bits = 16, max_rate = 50", 65000, 700, 0),  # a wrap, or a reset?
        (", bits = 8, max_rate = 50", 100, 200, 0),  # how many times round?
    ],
)
def test_cycles_across_a_gap_count_when_the_counter_proves_them(keys, before, after, cycles):
    lab, counter = counting(keys, before)
    lab.run(1).restart(100)
    counter["n"] = after
    assert (lab.run(2).state["exposure"], lab.seconds) == (cycles, 2)


def test_cycles_count_only_for_a_unit_that_reads_good_after_them():
    lab, counter = counting()
    lab.run(1).restart(100)
    counter["n"], lab.volts["1"] = 5000, 0.0
    assert (lab.run(3).state["exposure"], lab.state["failures"]) == (0, 1)


def test_cycles_during_a_pause_do_not_count():
    lab, counter = counting()
    lab.run(1).do("test/pause")
    lab.restart(100).do("test/resume")
    for counter["n"] in (5000, 5010):
        lab.run(1)
    assert lab.state["exposure"] == 10


def test_power_cycles():
    supply = {"v": 24.0}
    lab = Lab(
        'basis = "cycles"\ncycles = { channel = "supply.v", low = 1, high = 22 }\n'
        'powered = [{ channel = "supply.v", min = 22, cycled = true, settle = "1 s" }]',
        supply=supply,
    ).poll()
    for supply["v"] in [24.0] + [0.0, 24.0] * 25:
        lab.volts.update(dict.fromkeys(lab.slots, supply["v"] / 4.8))
        lab.run(4)
    assert (lab.state["exposure"], lab.state["failures"]) == (50, 0)
    assert len(lab.events("spans")) < 3


class Motor:
    """Its two counters are read at random moments of each second."""

    def __init__(self, keys, position, seed=0, ratio=1.0, bits=32):
        self.position, self.ratio, self.modulus, self.lost = position, ratio, 2**bits, 0
        self.zero = {"pulses": 0, "encoder": 0}
        self.random = random.Random(seed)
        steps = f'commanded = "pulses.1", moved = "encoder.1", ratio = {ratio}, bits = {bits}'
        keys = f'basis = "cycles"\nsteps = {{ {steps}, {keys} }}'
        self.lab = Lab(keys, slots=1, limits="", pulses={"1": 0}, encoder={"1": 0})

    def run(self, seconds):
        lab = self.lab
        for _ in range(seconds):
            second = math.floor(lab.clock) + 1
            replies = sorted((self.random.uniform(0.1, 0.9), name) for name in self.zero)
            for offset, name in replies:
                lab.clock, took = second + offset, self.random.uniform(0, 0.1)
                steps = self.position(lab.clock - self.random.uniform(0, took))
                count = steps if name == "pulses" else (steps - self.lost) / self.ratio
                lab.values[name]["1"] = (math.floor(count) - self.zero[name]) % self.modulus
                lab.read(name, took)
            lab.station.tick(lab.now)
            lab.commit()
        return lab.state


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("rate", "ratio", "bits"), [(1000, 1, 32), (1000, 1, 14), (-1000, 1, 16), (1000, -3.2, 16)]
)
def test_a_sound_motor_never_fails_and_a_slip_is_found(seed, rate, ratio, bits):
    motor = Motor("tolerance = 4, max_rate = 1100", lambda t: rate * t, seed, ratio, bits)
    state = motor.run(200)
    assert (state["failures"], motor.lab.events("suspect")) == (0, [])
    assert 194_000 < state["exposure"] <= 200_000
    for _ in range(12):  # it runs at half speed for a while, and then recovers
        motor.lost += rate / 2
        motor.run(1)
    assert motor.run(8)["failures"] == 1


def test_a_shaft_thrown_back_faster_than_max_rate_has_slipped():
    motor = Motor("tolerance = 2, max_rate = 1100", lambda t: 1000 * t)
    motor.run(50)
    motor.lost = 9000
    assert motor.run(8)["failures"] == 1


@pytest.mark.parametrize(("lost", "failures"), [(2, 0), (3, 1), (-3, 1)])
def test_at_rest_any_slip_past_the_tolerance_is_seen(lost, failures):
    motor = Motor("tolerance = 2", lambda t: 1000 * min(max(t - 5, 0), 20))
    motor.run(15)
    motor.lost = lost
    assert motor.run(20)["failures"] == failures


@pytest.mark.parametrize("seed", range(6))
def test_a_slip_past_four_polls_of_steps_is_always_seen(seed):
    motor = Motor("tolerance = 2", lambda t: 1000 * t, seed)
    motor.run(3 + seed)
    for _ in range(6):  # slowly enough that the shaft never turns back
        motor.lost += 4003 / 6
        motor.run(1)
    assert motor.run(8)["failures"] == 1


@pytest.mark.parametrize(("lost", "failures"), [(2002, 0), (2003, 1)])
def test_with_steady_timing_the_smallest_slip_is_two_polls_of_steps(lost, failures):
    steps = 'commanded = "daq.pulses", moved = "daq.encoder", tolerance = 2'
    lab = Lab(f"steps = {{ {steps} }}", slots=1, limits="", daq={"pulses": 0, "encoder": 0})
    for second in range(1, 30):
        slip = min(max(second - 10, 0) * 500, lost)
        lab.clock = second
        lab.volts.update(pulses=1000 * second, encoder=1000 * second - slip)
        lab.read("daq", took=0.01)
    assert lab.state["failures"] == failures


def test_a_stalled_motor_earns_no_steps_to_speak_of():
    motor = Motor("tolerance = 2", lambda t: 1000 * t)
    motor.run(50)
    for _ in range(20):
        motor.lost += 1000
        state = motor.run(1)
    assert state["failures"] == 1
    assert state["exposure"] < 53_000


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("keys", ["", ", max_rate = 1000, reverses = true"])
def test_a_motor_that_turns_back_does_not_fail(seed, keys):
    motor = Motor(f"tolerance = 2{keys}", lambda t: 10**6 + 1000 * abs(t % 14 - 7), seed)
    state = motor.run(200)
    assert state["failures"] == 0
    assert 60_000 < state["exposure"] <= 200_000


@pytest.mark.parametrize("keys", ["", ", max_rate = 1100"])
@pytest.mark.parametrize("counter", ["pulses", "encoder"])
@pytest.mark.parametrize("away", [0, 500])
@pytest.mark.parametrize("rate", [1000, -1000])
def test_a_counter_reset_fails_nothing(keys, counter, away, rate):
    motor = Motor(f"tolerance = 2{keys}", lambda t: rate * t)
    motor.run(30)
    motor.zero[counter] = 31 * rate
    if away:
        motor.lab.restart(away)
    state = motor.run(30)
    assert state["failures"] == 0
    assert 50_000 < state["exposure"] <= 1000 * (60 + away)


@pytest.mark.parametrize(("lost", "failures"), [(0, 0), (8000, 1)])
def test_across_a_gap_the_counters_prove_the_steps_or_the_slip(lost, failures):
    motor = Motor("tolerance = 2, max_rate = 1100", lambda t: 10**7 + 1000 * t)
    motor.run(30)
    motor.lab.restart(500)
    motor.lost = lost
    state = motor.run(10)
    assert (state["failures"], state["exposure"] > 530_000) == (failures, not failures)
