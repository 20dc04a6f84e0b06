"""A test's gates and environments, and the record of their excursions."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace

from labmon.engine.counters import Counter, Crossings
from labmon.engine.environment import Environment, Meter, Mode
from labmon.engine.events import EventType
from labmon.engine.gates import Gate, Role, Standing
from labmon.engine.recorder import Recorder
from labmon.engine.spec import Band, for_slot, split_channel
from labmon.engine.state import LifeTest, Phase
from labmon.text import figure

IMPLAUSIBLE_FACTOR = 1000.0

_CONSEQUENCES = {
    Role.CONDITION: "no time is credited",
    Role.STRESS: "no exposure is earned",
    Role.POWER: "units are neither judged nor credited; a shorted unit may be the cause",
}


class Surroundings:
    """Slots that depend on the same channels share one environment."""

    def __init__(
        self, test: LifeTest, recorder: Recorder, gap_of: Callable[[str], float], clock: float
    ) -> None:
        self._test, self._recorder, self._gap_of = test, recorder, gap_of
        self._gates: dict[str, Gate] = {}
        self._gates_on: dict[str, list[Gate]] = defaultdict(list)
        self._environments_on: dict[str, list[Environment]] = defaultdict(list)
        self._first_look: float | None = None
        self._factor_warned = False
        self.environments: dict[str, Environment] = {}
        self.of_slot: dict[str, Environment] = {}
        self.add_slots(clock)

    def add_slots(self, clock: float) -> list[str]:
        """Give an environment to each slot that has none, and name those slots."""
        new = [slot for slot in self._test.spec.slots if slot not in self.of_slot]
        self.of_slot |= {slot: self._environment(slot, clock) for slot in new}
        if new:
            self._first_look = None  # a new slot's own conditions have yet to be read
        return new

    def _gate(self, role: Role, band: Band, slot: str) -> Gate:
        follows = band.follows and for_slot(band.follows, slot)
        band = replace(band, channel=for_slot(band.channel, slot), follows=follows)
        name = f"{role} {band.channel} {band.min} {band.max} {follows}"
        if name not in self._gates:
            gate = self._gates[name] = Gate(name, role, band, self._gap_of)
            for instrument in {instrument for instrument, _ in gate.sources}:
                self._gates_on[instrument].append(gate)
        return self._gates[name]

    def _meter(self, slot: str) -> Meter | None:
        spec = self._test.spec
        if spec.basis != "cycles":
            return None
        counter: Counter | Crossings
        if cycles := spec.cycles:
            channel = for_slot(cycles.channel, slot)
            if cycles.low is not None and cycles.high is not None:
                counter = Crossings(cycles.low, cycles.high)
            else:
                counter = Counter(cycles.bits, cycles.max_rate, self._gap_of(channel))
        elif steps := spec.steps:
            channel = for_slot(steps.commanded, slot)
            counter = Counter(steps.bits, steps.max_rate, self._gap_of(channel), steps.reverses)
        else:
            return None
        return Meter(split_channel(channel), counter)

    def _environment(self, slot: str, clock: float) -> Environment:
        spec = self._test.spec
        models = [
            (model, [self._gate(Role.STRESS, band, slot) for band in model.valid_ranges()])
            for model in spec.acceleration
        ]
        gates = [self._gate(Role.CONDITION, band, slot) for band in spec.conditions]
        gates += [self._gate(Role.POWER, band, slot) for band in spec.powered]
        gates += [gate for _, stresses in models for gate in stresses]
        meter = self._meter(slot)
        sources = [source for gate in gates for source in gate.sources]
        sources += [meter.source] if meter else []
        name = " ".join(".".join(source) for source in sources)
        if name not in self.environments:
            self.environments[name] = Environment(
                gates,
                models,
                meter,
                counts_cycles=spec.basis == "cycles",
                paused=self._test.phase in (Phase.NEW, Phase.PAUSED),
                clock=clock,
            )
            for instrument in {instrument for instrument, _ in sources}:
                self._environments_on[instrument].append(self.environments[name])
        return self.environments[name]

    def reads(self, instrument: str) -> bool:
        return instrument in self._environments_on

    def advance(self) -> None:
        for environment in self.environments.values():
            environment.advance(self._recorder.now.clock)

    def advance_for(self, instrument: str) -> None:
        for environment in self._environments_on[instrument]:
            environment.advance(self._recorder.now.clock)
        self._report(self._gates_on[instrument])

    def set_paused(self, paused: bool) -> None:
        self.advance()
        for environment in self.environments.values():
            environment.paused = paused
            environment.refresh()

    def read(self, instrument: str, values: Mapping[str, float], started: float) -> None:
        """Take in a sample, after `advance_for` its instrument."""
        gates = self._gates_on[instrument]
        for gate in gates:
            gate.read(instrument, values, started, self._recorder.now.clock)
        for environment in self._environments_on[instrument]:
            if gates:
                environment.refresh()
            meter = environment.meter
            if meter and meter.source[0] == instrument and meter.source[1] in values:
                environment.count(meter, values[meter.source[1]], started)
        self._report(gates)

    def tick(self) -> None:
        self.advance()
        self._report(list(self._gates.values()))
        if self._test.phase is Phase.RUNNING:
            for name in self._test.open_excursions.keys() - self._gates.keys():
                self._end_excursion(name, None)  # its band has left the config
        self._warn_of_factor()

    def _report(self, gates: list[Gate]) -> None:
        clock = self._recorder.now.clock
        self._first_look = clock if self._first_look is None else self._first_look
        if self._test.phase is not Phase.RUNNING:
            return
        for gate in gates:
            standing = gate.standing(clock)
            if gate.stale_at == -math.inf and clock < self._first_look + gate.longest_gap:
                continue  # its first reading is not overdue yet
            intended = gate.band.cycled and standing is Standing.LOW
            holds = standing in (Standing.HOLDS, Standing.SETTLING) or intended
            ongoing = self._test.open_excursions.get(gate.name)
            if ongoing and (holds or ongoing.cause != standing):
                self._end_excursion(gate.name, gate)
                if holds:
                    self._alert(gate, "info", f"{gate.band.channel} is back in its band")
            if not holds and gate.name not in self._test.open_excursions:
                self._begin_excursion(gate, standing)

    def _begin_excursion(self, gate: Gate, standing: Standing) -> None:
        at = self._recorder.now.clock
        if standing is Standing.STALE:
            at = min(at, max(gate.stale_at, self._first_look or 0.0, self._test.stretches[-1][0]))
        gate.take_worst()
        complaint = gate.complaint(standing)
        self._recorder.emit(
            EventType.EXCURSION_BEGAN,
            self._test.name,
            band=gate.name,
            role=gate.role.value,
            channel=gate.band.channel,
            cause=standing.value,
            at=at,
            value=gate.value if standing in (Standing.LOW, Standing.HIGH) else None,
            detail=complaint,
        )
        self._alert(gate, "warning", f"{complaint}; {_CONSEQUENCES[gate.role]}")

    def _end_excursion(self, name: str, gate: Gate | None) -> None:
        excursion = self._test.open_excursions[name]
        worst = gate.take_worst() if gate else None
        if worst is not None and excursion.worst is not None:
            same_side = min if excursion.cause == Standing.LOW else max
            worst = same_side(worst, excursion.worst)
        self._recorder.emit(
            EventType.EXCURSION_ENDED,
            self._test.name,
            band=name,
            channel=excursion.channel,
            at=self._recorder.now.clock,
            worst=worst if excursion.worst is not None else None,
        )

    def _alert(self, gate: Gate, severity: str, message: str) -> None:
        name = self._test.name
        source = f"{name} {gate.name}"
        self._recorder.damped_alert(source, gate.role.value, severity, f"{name}: {message}", name)

    def _warn_of_factor(self) -> None:
        measured = any(model.channel for model in self._test.spec.acceleration)
        if self._factor_warned or not measured or self._test.phase is not Phase.RUNNING:
            return
        held = (each.factor for each in self.environments.values() if each.mode is Mode.HELD)
        if (factor := max(held, default=0.0)) > IMPLAUSIBLE_FACTOR:
            self._factor_warned = True
            message = (
                f"{self._test.name}: the acceleration factor is {figure(factor, 4)}. "
                "Check the units of the stress and of `use` (Celsius, not Fahrenheit or kelvin)"
            )
            self._recorder.alert("stress", "warning", message, self._test.name)
