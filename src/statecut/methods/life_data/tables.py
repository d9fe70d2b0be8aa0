"""The columns of a table of lives."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence

from statecut.formats.tables.layouts import (
    NOTES,
    OWN_RANK,
    WORD_RANK,
    Column,
    Heading,
    Layout,
    LeaveOut,
    Match,
    Row,
    TableKind,
    WordRule,
)
from statecut.formats.tables.vocabulary import has_words, words_of
from statecut.formats.tables.wording import normal

MARK = "mark"  # the key of a status that a time's cell has as a sign
TIME_KEYS = ("time", "from", "to")
COUNT_KEYS = ("count", "failures", "survivors")
FAILED_HEADERS = "failed|failure|fail|event|dead|death|died|broken|returned|отказ*|відмов*"
RUNNING_HEADERS = (
    "censored|suspended|suspension|running|survived|surviving|survivor|working|alive|unfailed|ok|in service"
    "|цензурирован*|цензурован*|работает|працює|приостанов*|призупин*"
)
_TIME_WORDS = (
    "time|hour|hrs|age|life|lifetime|ttf|duration|day|week|month|year|cycle|kilocycle|наработк*|напрацюван*|время|час"
)
_ENDLESS = ("inf", "infinity", "∞", "+inf", "*")
_SIGNED = re.compile(r"(?P<before>[<≤>≥]=?)?\s*(?P<time>\d.*?)\s*(?P<after>\+)?")
_RANGE = re.compile(r"(\d[\d.,]*)\s*(?:-|–|—|\.\.|to)\s*(\d[\d.,]*)")
_MAY_NUMBER_ROWS = ("n", "no", "nr", "number", "#", "№", "unit", "units")
_PLURALS = ("failures", "events", "returns", "survivors", "suspensions", "отказы", "отказов", "відмови", "відмов")
_LATE_ENTRY = "entry|truncat*|start|stop|begin|installed"


def _settled(headings: Sequence[Heading]) -> list[Match | None]:
    found = [_own_match(heading) for heading in headings]
    flags = [number for number, match in enumerate(found) if match and match.key in ("failures", "survivors")]
    keys = {match.key for match in found if match}
    has_status = "status" in keys
    for number, match in enumerate(found):
        is_free = match is None or (match.key == "notes" and match.rank != OWN_RANK)
        if is_free and not has_status and not flags and _holds_statuses(headings[number]):
            found[number] = Match("status", WORD_RANK)
            has_status = True
    # One such column, of words or of ones and zeros, says of each row whether it has failed.
    if len(flags) == 1 and not has_status and _holds_flags(headings[flags[0]]):
        match = found[flags[0]]
        may_count = "count" in keys and normal(headings[flags[0]].text).endswith(_PLURALS)
        if match and match.rank != OWN_RANK and not may_count:
            found[flags[0]] = match._replace(key="status")
            has_status = True
    for number, heading in enumerate(headings):
        is_end = (match := found[number]) is not None and match.key in ("from", "to")
        if is_end and has_status and heading.says(_LATE_ENTRY) and not heading.says("interval"):
            found[number] = None  # it may be the age at which the watch began
    return found


def _own_match(heading: Heading) -> Match | None:
    match = heading.best
    if match is None or match.rank == OWN_RANK:
        return match
    sample = heading.sample
    if match.key == "count" and normal(heading.text) in _MAY_NUMBER_ROWS:
        numbers = sample.numbers
        if len(numbers) > 2 and numbers == list(range(1, len(numbers) + 1)):
            return Match("id", match.rank)
        is_plain_count = normal(heading.text) in ("n", "units") and not sample.counts_rows
        return match if is_plain_count or len(set(numbers)) < len(numbers) else None
    if match.key in TIME_KEYS and sample and sample.is_mostly(_is_date):
        return None
    if match.key == "status" and heading.says("type|result|outcome") and sample.is_numeric:
        return None
    return match


def _is_date(cell: str) -> bool:
    return re.match(r"\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{2,4}\b", cell) is not None


def _holds_flags(heading: Heading) -> bool:
    return all(number in (0, 1) for number in heading.sample.numbers)


def _holds_statuses(heading: Heading) -> bool:
    return heading.sample.share(lambda cell: has_words(words_of(cell), RUNNING_HEADERS)) > 0


def _suspect(heading: Heading, keys: Collection[str]) -> tuple[str, ...]:
    sample = heading.sample
    if not sample or sample.is_mostly(_is_date):
        return ()
    if sample.is_numeric and heading.says(_LATE_ENTRY):
        return ("from", "to")
    if sample.is_whole and "count" not in keys and heading.best and heading.best.key == "count":
        return ("count",)
    has_status = not {"status", "failures", "survivors", "from", "to"}.isdisjoint(keys)
    if not has_status and len(set(sample.cells)) <= 3:
        return ("status", "count")
    if sample.is_whole and "count" not in keys:
        is_mostly_one = 2 * sample.numbers.count(1) >= len(sample.numbers) and max(sample.numbers) > 2
        if is_mostly_one or heading.says("count|qty|quantity|number of|weight|frequency"):
            return ("count",)
    return ()


def _with_marks(rows: list[Row], keys: Collection[str], leave_out: LeaveOut) -> list[Row]:
    """Reads '450+' and '>450' as still running, '<450' as failed by then, and '100-200' as an interval."""
    for row in rows:
        given = row.given
        if given.get("to", "").lower() in _ENDLESS:
            del given["to"]
        time = given.get("time", "")
        if (ends := _RANGE.fullmatch(time)) and "from" not in keys:
            del given["time"]
            given["from"], given["to"] = ends.groups()
        elif (signed := _SIGNED.fullmatch(time)) and (signed["before"] or signed["after"]):
            given["time"] = signed["time"]
            given[MARK] = "left" if (signed["before"] or ">")[0] in "<≤" else "running"
    return rows


LIVES = Layout(
    "table of lives",
    {
        "id": Column(
            "id|serial|serial number|serial no|s n|sn|item|specimen|sample|unit id|row|index|n risk", "ignored"
        ),
        "time": Column(
            "time|t|age|life|hours|time to failure|failure time|time failed|time to f or s|state end time"
            "|operating hours|operating time|time in service|hours in service|hours at failure|наработка|напрацювання",
            "time",
        ),
        "from": Column(
            "from|lower|left|start|last inspected|last inspection|last good|last ok|after|interval start|time 1|l"
            "|от|від",
            "time",
        ),
        "to": Column("to|upper|right|end|stop|until|before|found failed|interval end|time 2|r|до", "time"),
        "status": Column(
            "status|state|censor|censoring|cens|censor code|f s|f or s|state f or s|outcome|result|type|condition|delta"
            "|статус|состояние|стан"
        ),
        "count": Column(
            "count|quantity|qty|frequency|freq|number in state|number of units|n|units|number|no|nr|#|№|unit|weight"
            "|количество|кількість|anzahl|menge|stück|nombre|cantidad",
            "count",
        ),
        "failures": Column("failures|failed|failure|event|number failed|n event|отказы|отказ|відмови|відмова", "text"),
        "survivors": Column("survivors|suspensions|censored|suspended|running|survived|n censor|remaining", "text"),
        "notes": NOTES,
    },
    (),
    lambda keys: not {"time", "from", "to"}.isdisjoint(keys) and ("time" in keys or {"from", "to"} <= set(keys)),
    "a time and a status, or the two ends of an interval",
    rules=(
        WordRule("from", "from|lower|start|previous|last inspect*|last good|last ok|last seen", "date"),
        WordRule("to", "upper|until|next inspect*|found|end interval|end inspect*|stop", "date"),
        WordRule("status", "status|censor|censoring|state", _TIME_WORDS),
        WordRule("time", _TIME_WORDS, "date|repair|down|downtime|mtbf"),
        WordRule("survivors", RUNNING_HEADERS, "date"),
        WordRule("failures", FAILED_HEADERS, "date|mode|cause|code|type|description|reason|rate|id"),
        WordRule("count", "count|quantity|qty|number unit"),
    ),
    settle=_settled,
    suspect=_suspect,
    regroup=_with_marks,
    headed=("status", "time", *COUNT_KEYS),
    keeps_lone_cells=True,
    is_tally=True,
)
TABLES = (TableKind(("life_data",), LIVES, is_named=True),)
