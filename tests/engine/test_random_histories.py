"""Whatever happens, the live state is what the ledger says, and no hour is invented."""

import json
import math
import random
from collections import Counter
from contextlib import suppress

import pytest

from labmon.engine.messages import as_message
from labmon.engine.tables import environment_history, failure_rows, unit_rows
from labmon.engine.verdict import first_crossing
from labmon.errors import InputError
from tests.support.lab import HOUR, LIMITS, Lab

KEYS = [
    'conditions = [{ channel = "oven.t", min = 80, max = 90 }]',
    'powered = [{ channel = "supply.v", min = 22, settle = "2 s" }]',
    'acceleration = { model = "arrhenius", channel = "oven.t", use = 80, ea = 0.7 }',
    'plan = { kind = "wald", theta0 = "90 s", theta1 = "30 s", alpha = 0.2, beta = 0.2 }',
    'bridge = "20 s"',
    "max_glitches = 3",
    'stop_after = "200 s"',
    "stop_at_failure = 5",
]
TWO_LIMITS = LIMITS.replace("}]", '}, { channel = "load.{slot}", max = 2, readings = 2 }]')


def operate(lab, draw):
    slot = draw.choice(lab.slots)
    ruling = draw.choice([None, None, "failure", "no-failure"])
    past = lab.now.wall - draw.uniform(0, 60)

    def any_of(*types):
        return draw.choice([event.seq for type in types for event in lab.events(type)] or [0])

    action, arguments = draw.choice(
        [
            *((f"unit/{a}", {"slot": slot, "ruling": ruling}) for a in ("replace", "repair") * 2),
            ("unit/remove", {"slot": slot, "ruling": ruling}),
            ("failure/add", {"slot": slot, "at": draw.choice([None, past])}),
            ("failure/classify", {"failure": any_of("failure"), "relevant": draw.random() < 0.4}),
            ("credit", {"gap": any_of("gap")}),
            ("revoke", {"entry": any_of("credit")}),
            ("test/pause", {}),
            *[("test/resume", {})] * 4,
            ("test/stop" if draw.random() < 0.1 else "ack", {}),
        ]
    )
    with suppress(InputError):
        lab.do(action, **arguments)


def disturb(lab, draw, keys):
    dice = draw.random()
    if dice < 0.12:
        lab.volts[draw.choice(lab.slots)] = draw.choice([5.0, 5.0, 5.0, 0.0, math.nan, None])
    elif dice < 0.16:
        lab.values["load"][draw.choice(lab.slots)] = draw.choice([1.0, 1.0, 3.0])
    elif dice < 0.22:
        lab.values["oven"]["t"] = draw.choice([81.0, 85.0, 89.0, 60.0, math.inf])
    elif dice < 0.25:
        lab.values["supply"]["v"] = draw.choice([24.0, 24.0, 24.0, 0.0])
    elif dice < 0.31:
        lab.silent = set(draw.sample([*lab.values], draw.choice([0, 0, 1])))
    elif dice < 0.33:
        lab.restart(draw.choice([0.5, 10, 40]))
    elif dice < 0.34:
        lab.wall_offset += draw.uniform(-1e5, 1e5)
    elif dice < 0.355:
        lab.configure(keys, draw.choice([LIMITS, TWO_LIMITS]))
    elif dice < 0.5:
        operate(lab, draw)


@pytest.mark.parametrize("seed", range(100))
def test_live_state_equals_a_replay_and_hours_never_exceed_what_was_seen(seed):
    draw = random.Random(seed)
    lab = Lab(
        keys := "\n".join(key for key in KEYS if draw.random() < 0.5),
        slots=4,
        limits=draw.choice([LIMITS, TWO_LIMITS]),
        oven={"t": 85.0},
        supply={"v": 24.0},
        load=dict.fromkeys("1234", 1.0),
    )
    observed, heard, unproven = Counter(), {}, Counter()
    for step in range(250):
        disturb(lab, draw, keys)
        lab.run(1)
        for slot, volts in lab.volts.items():  # an independent upper bound on each slot's time
            if volts is not None and "daq" not in lab.silent:
                silence = lab.clock - heard.get(slot, -math.inf)
                unproven[slot] += silence if silence <= 5 else 0
                heard[slot] = lab.clock
                if volts == 5.0:
                    observed[slot] += unproven.pop(slot)
        if step % 25 == 24:
            check(lab, observed)
    for event in lab.ledger:
        json.dumps(as_message(event, "bench1"), allow_nan=False)
    for row in environment_history(lab.station.state, lab.test, lab.clock)["channels"]:
        assert min(row["out_hours"], row["unseen_hours"]) >= 0


def check(lab, observed):
    replayed = lab.replayed()
    live, test = lab.state, replayed.state.tests["t"]
    json.dumps(live, allow_nan=False)
    eta = {"accept_eta": None}  # a forecast from the present pace, which is no part of the ledger
    assert {**replayed.summary("t"), **eta} == pytest.approx({**live, **eta}, abs=1e-12)
    seconds, credited = Counter(), Counter()
    for row in unit_rows(replayed.state, test):
        seconds[row["slot"]] += (row["hours"] - row["credited_hours"]) * HOUR
        credited[row["slot"]] += row["credited_hours"] * HOUR
    for slot in lab.slots:
        assert -1e-6 <= seconds[slot] <= observed[slot] + 1e-6
        assert seconds[slot] + credited[slot] <= live["running_hours"] * HOUR + 1e-6
    assert len(failure_rows(test)) == len(lab.events("failure"))
    if live["verdict"] in ("accept", "reject"):
        assert first_crossing(test).verdict == live["verdict"]
