"""Any instrument that answers in lines of text, or sends them unasked."""

import math
import re
from functools import partial
from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from labmon_drivers.address import VisaAddress
from labmon_drivers.dialog import Dialog
from labmon_drivers.driver import Driver, Read
from labmon_drivers.errors import Garbled, NoReply, excerpt
from labmon_drivers.instruments.scpi import tell_all
from labmon_drivers.parsing import number
from labmon_drivers.settings import Command, Scaled, TextSettings, check_channels

FIELD = re.compile(r"\{([\w.-]*)(:x)?\}")
_DECIMAL = rb"[-+]?+(?:\d++\.?+\d*+|\.\d++)(?:[eE][-+]?\d++)?+"
_HEXADECIMAL = rb"(?:0[xX])?+[\dA-Fa-f]{1,16}+"
Words = Annotated[tuple[Command, ...], Field(max_length=16)]


def _literal(text: str) -> bytes:
    """Any run of blanks stands for any other."""
    return rb"\s++".join(re.escape(word.encode("latin-1")) for word in re.split(r"[ \t]+", text))


class LineQuery(Scaled):
    """`reply` is the line as it comes, with `{name}` for a channel and `{}` for any text."""

    ask: Command | None = None
    reply: Command
    clears: bool = False
    overload: Words = ()
    no_signal: Words = ()

    def fields(self) -> list[tuple[str, bool]]:
        """Each channel, and whether it is written in hexadecimal."""
        return [(name, bool(is_hex)) for name, is_hex in FIELD.findall(self.reply) if name]

    @field_validator("reply")
    @classmethod
    def _marks_its_channels(cls, reply: str) -> str:
        names = [name for name, _ in FIELD.findall(reply) if name]
        if not names:
            raise ValueError('mark each value with its channel, like "count={count}"')
        if "" in FIELD.split(reply)[3:-1:3]:
            raise ValueError("two fields need some text between them")
        check_channels(names)
        return reply

    def pattern(self) -> re.Pattern[bytes]:
        """Never backtracks, so that no line can stall the service."""
        words = sorted((*self.overload, *self.no_signal), key=len, reverse=True)
        markers = b"".join(_literal(word) + rb"(?![\d.])|" for word in words)
        parts = FIELD.split(self.reply.strip())
        pattern = _literal(parts[0])
        for name, is_hex, after in zip(parts[1::3], parts[2::3], parts[3::3], strict=True):
            if name:
                value = markers + (_HEXADECIMAL if is_hex else _DECIMAL)
                pattern += rb"\s*+((?>" + value + b"))" + _literal(after)
            else:
                pattern += b"(?>.*?" + _literal(after) + b")" if after else b".*+"
        return re.compile(pattern, re.DOTALL)

    def values(self, match: re.Match[bytes]) -> dict[str, float]:
        found = {}
        for (name, is_hex), text in zip(self.fields(), match.groups(), strict=True):
            word = text.decode("latin-1")
            if word in self.overload:
                found[name] = -math.inf if word.startswith("-") else math.inf
            elif word in self.no_signal:
                found[name] = math.nan
            else:
                raw = float(int(text, 16)) if is_hex else number(text)
                found[name] = self.convert(raw) if self.is_scaled else raw
        return found


class LineSettings(TextSettings):
    setup: tuple[Command, ...] = Field((), max_length=100)
    ask_identity: Command | None = None
    queries: tuple[LineQuery, ...] = Field(max_length=200)

    def channel_names(self) -> list[str]:
        return [name for query in self.queries for name, _ in query.fields()]

    @property
    def is_streaming(self) -> bool:
        return self.queries[0].ask is None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if any((query.ask is None) != self.is_streaming for query in self.queries):
            raise ValueError("give every query an ask, or none if the instrument sends unasked")
        if self.is_streaming and isinstance(self.place, VisaAddress):
            raise ValueError("an instrument that sends unasked needs a serial or tcp:// address")
        if bool(self.ask_identity) != bool(self.identity):
            raise ValueError("ask_identity and identity, a part of its reply, go together")
        return self


class Line(Driver[LineSettings]):
    """Any text protocol, polled or streaming."""

    Settings = LineSettings

    def __init__(self, settings: LineSettings) -> None:
        super().__init__(settings)
        self.replies_name_request = settings.is_streaming
        self.asks_one_thing = len(settings.queries) == 1
        end = re.escape(settings.reply_end.encode("latin-1")) or rb"[\r\n]"
        self._split = re.compile(b"(" + end + b")").split
        self._patterns = [(query, query.pattern()) for query in settings.queries]

    async def identify(self, dialog: Dialog) -> str | None:
        question, identity = self.settings.ask_identity, self.settings.identity
        if not (question and identity):
            return None
        await dialog.ask_until(question, re.compile(f".*{re.escape(identity)}.*", re.IGNORECASE))
        return identity

    async def prepare(self, dialog: Dialog) -> bool:
        return await tell_all(dialog, self.settings.setup)

    def reads(self) -> list[Read]:
        if self.settings.is_streaming:
            return [Read(self._listen)]
        return [Read(partial(self._ask, *each), each[0].clears) for each in self._patterns]

    async def _ask(
        self, query: LineQuery, pattern: re.Pattern[bytes], dialog: Dialog
    ) -> dict[str, float]:
        line = await dialog.ask(str(query.ask))
        if not (match := pattern.fullmatch(line)):
            raise Garbled(f"{excerpt(line)} does not fit {query.reply!r}")
        return query.values(match)

    async def _listen(self, dialog: Dialog) -> dict[str, float]:
        """Only lines that end after the poll began: an old one would get a false time."""
        link = dialog.link
        link.streaming = True
        deadline = link.loop.time() + dialog.timeout
        values: dict[str, float] = {}
        waiting = dict(self._patterns)
        line = b""
        self._take_lines(link.buffer)
        while waiting and await link.more(deadline):
            for line in self._take_lines(link.buffer):
                for query, pattern in waiting.items():
                    if match := pattern.fullmatch(line):
                        values |= query.values(match)
                        del waiting[query]
                        break
        if not values:
            instead = f", only {excerpt(line)}" if line else ""
            raise NoReply(f"no fitting line came within {dialog.timeout:g} s{instead}")
        return values

    def _take_lines(self, buffer: bytearray) -> list[bytes]:
        """The lines between two terminators. What lies before the first may be half a line."""
        parts = self._split(bytes(buffer))
        if len(parts) > 1:
            buffer[:] = parts[-2] + parts[-1]
        return [line for part in parts[2:-1:2] if (line := part.strip())]
