"""What people call the columns, and the units that they write beside those names."""

import re
import unicodedata

from labmon.datafiles.options import Cell

HOURS_IN = {
    name: hours
    for names, hours in {
        "ms": 1 / 3.6e6,
        "s sec secs second seconds": 1 / 3600,
        "min mins minute minutes": 1 / 60,
        "h hr hrs hour hours std stunden heures horas": 1.0,
        "d day days": 24.0,
        "wk week weeks": 168.0,
    }.items()
    for name in names.split()
}
_OTHER_UNITS = (
    "cycles|kcycles|steps|operations|actuations|revolutions|km|kilometers|kilometres|miles"
    "|months|years"
)
_UNIT = "|".join([*HOURS_IN, _OTHER_UNITS])
_LONG_UNIT = "|".join([*(name for name in HOURS_IN if len(name) > 2), _OTHER_UNITS])
_AGE = f"(times?|age|life|lifetime|duration|exposure|runtime|uptime|mileage|distance|{_LONG_UNIT})"

# Each role's headings, after `plain_words`.
_ROLES = {
    "time": "((failure|fail|test|run|running|operating|elapsed|unit|event|survival|total|service"
    f"|inspection|state end) )?{_AGE}"
    "( (to|at|until) (first )?(failure|fail|event|f or s|f s)( or suspension)?| on test| run)?"
    "|t|ttf|found|found failed",
    "after": "after|last (seen )?(good|ok|inspected|inspection)( time)?|previous inspection",
    "lower": "(lower|left)( bound| time)?|interval start|from",
    "upper": "(upper|right)( bound| time)?|interval end|to",
    "start": "(date )?(start|started|installed|install|in service|begin)( date| time| at| on)?"
    "|date in",
    "end": "(date )?(end|ended|stop|stopped|removed|finish)( date| time| at| on)?|date out",
    "status": "((unit|test|failure|event) )?(status|state|result|outcome)|event type"
    "|(state )?f (or )?s|pass fail|cens|censor|censoring( indicator| type| code)?",
    "failed": "(is |has )?(failed|failure|fail|event|observed|event observed|dead)",
    "censored": "(is |right )?(censored|suspended|suspension|survived)",
    "relevant": "relevant|relevance",
    "count": "counts?|qty|quantity|n|freq|frequency|units|(number|no|num) (of units|in state)",
    "mode": "(failure )?(mode|cause|mechanism)",
    "serial": "serial( number| no)?|sn|s n|id|(unit|sample|specimen|device|dut)( id| no| number)?",
    "slot": "slot|socket|position",
    "stress": "stress( level| type)?|(test )?(temperature|temp)( c| k| f)?|celsius|voltage|volts"
    "|load|amplitude",
    "humidity": "(relative )?humidity|rh",
    "profile": "(stress )?profile",
    "ramp_to": "ramp( to)?|(end|final) stress",
    "level": "level|value|setpoint",
}
ROLES = tuple(_ROLES)
_PATTERNS = {role: re.compile(f"(?:{names})") for role, names in _ROLES.items()}
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_TRAILING_UNIT = re.compile(f"(.+?)( in)? ({_UNIT})")
_A_RATE = re.compile(r"[(\[] *([kmg]?hz|rpm)", re.IGNORECASE)  # such a frequency is no count
_LONGEST_HEADING = 100


def plain_words(cell: Cell) -> str:
    """A cell in lower case, with single spaces for any punctuation."""
    if not isinstance(cell, str):
        return f"{cell:.15g}"
    text = unicodedata.normalize("NFKC", cell).casefold()
    return " ".join(re.findall(r"(?:^-(?=\d))?[^\W_]+(?:\.\d+)?", text))


def label_key(label: str) -> str:
    """The same for two typings of one name, such as a failure mode's."""
    return " ".join(unicodedata.normalize("NFKC", label).casefold().split()).rstrip(".")


def _name(heading: str) -> str:
    spaced = re.sub("(?<=[a-z])(?=[A-Z][a-z])", " ", heading)
    return plain_words(_BRACKETS.sub(" ", spaced))


def role_of(heading: Cell) -> str | None:
    if not isinstance(heading, str) or len(heading) > _LONGEST_HEADING:
        return None
    if _A_RATE.search(heading):
        return None
    names = [_name(heading), _name(heading.lower())]
    names += [match[1] for name in names if (match := _TRAILING_UNIT.fullmatch(name))]
    for name in names:
        for role, pattern in _PATTERNS.items():
            if pattern.fullmatch(name):
                return role
    return None


def unit_of(heading: str) -> str:
    """The unit in a heading such as `Time (min)`, `time_s` or `Cycles to failure`, or nothing."""
    if bracket := _BRACKETS.search(heading[:_LONGEST_HEADING]):
        return plain_words(bracket[1]).removeprefix("in ")
    name = _name(heading[:_LONGEST_HEADING]).replace("f or s", "").replace("f s", "")
    match = re.search(rf"\b(?:{_LONG_UNIT}|mileage|distance)\b| (?:{_UNIT}|[ckf])$", name)
    return match[0].strip() if match else ""
