"""What the words and flags of a status column mean. Those that could mean either thing are refused."""

from __future__ import annotations

from collections.abc import Mapping
from enum import IntEnum

from statecut.errors import ModelError, Place, listing
from statecut.formats.tables.vocabulary import has_words, words_of
from statecut.formats.tables.wording import normal
from statecut.language.document import Entries, as_text
from statecut.methods.life_data.tables import FAILED_HEADERS, RUNNING_HEADERS


class Status(IntEnum):
    UNSAID = 0
    FAILED = 1
    RUNNING = 2
    LEFT = 3  # had failed by its time
    INTERVAL = 4


_SPELLINGS = {
    Status.FAILED: "f|fail|fails|failed|failure|dead|died|death|broken|event|exact|observed|uncensored|not censored"
    "|complete|faulty|defective|отказ|отказал|відмова|відмовив",
    Status.RUNNING: "s|susp|suspended|suspension|censored|censor|cens|right|rc|right censored|running|still running"
    "|ok|good|working|operating|operational|in service|active|alive|survived|survivor|surviving|unfailed|not failed"
    "|no failure|pass|passed|runout|run out|без отказа|без відмови"
    "|работает|исправен|працює|справний|цензурирован|цензурований",
    Status.LEFT: "l|lc|left|left censored",
    Status.INTERVAL: "i|ic|interval|interval censored",
}
_WORDS = {word: status for status, words in _SPELLINGS.items() for word in words.split("|")}
_FLAGS = dict.fromkeys(("1", "yes", "y", "true", "t", "x", "да", "так"), True)
_FLAGS |= dict.fromkeys(("0", "no", "n", "false", "", "нет", "ні"), False)
_REMEDY = "Say which values mean what, beside the table's 'file', as in 'failed: 1' or 'running: [0, removed]'."


def _spelled(cell: str) -> str:
    return normal(cell.removesuffix(".0")) if any(map(str.isalnum, cell)) and cell[0] != "-" else cell


def meanings(cells: Mapping[str, Place], header: str, fields: Entries) -> dict[str, Status]:
    """For each text of the column, given where it first stands. `fields` may list some as `failed` or `running`."""
    stated = {
        _spelled(as_text(item, f"an item of '{key}'").text): status
        for key, status in (("failed", Status.FAILED), ("running", Status.RUNNING))
        for item in fields.list(key)
    }
    words = {_spelled(cell) for cell in cells}
    known = {word: _WORDS[word] for word in words if word in _WORDS}
    if not stated.keys() & words:
        known |= _flags(words, header)
        if "c" in words and "s" not in words and Status.FAILED in known.values():
            known["c"] = Status.RUNNING  # beside an S it may stand for "complete"
    known |= stated
    others = words - known.keys()
    if len(others) == 1 and len(words) == 2 and len(set(stated.values())) == 1 and stated.keys() & words:
        known[others.pop()] = Status.RUNNING if Status.FAILED in stated.values() else Status.FAILED
    for cell, place in cells.items():
        if _spelled(cell) not in known:
            raise _doubt(cell, header, sorted(cells), place)
    return {cell: known[_spelled(cell)] for cell in cells}


def _flags(words: set[str], header: str) -> dict[str, Status]:
    """Ones and zeros, or yes and no, have a meaning only under a header that says what is true."""
    said = words_of(header)
    is_failure = has_words(said, FAILED_HEADERS)
    is_survival = has_words(said, RUNNING_HEADERS)
    flags = {word: _FLAGS[word] for word in words if word in _FLAGS}
    if "f" in words and "t" in words:
        flags["f"] = False
    is_unclear = has_words(said, "not|non|no|free|without|без|не|0|1|censor|censoring") and not has_words(
        said, "censored"
    )
    if is_failure == is_survival or is_unclear or any(word.isdigit() for word in said):
        return {}
    if "" in flags and len(flags) > 2:  # beside both a yes and a no, a blank is a gap
        del flags[""]
    if set(flags) == {""} and len(words) > 1:
        return {}
    return {word: Status.FAILED if flag == is_failure else Status.RUNNING for word, flag in flags.items()}


def _doubt(cell: str, header: str, cells: list[str], place: Place) -> ModelError:
    column = f"the column '{header}'" if header else "the status"
    if not cell:
        return ModelError(f"{column} is blank here", place, "Say whether this unit has failed or is still running.")
    values = listing(repr(each) for each in cells if each)
    cause = f"'{cell}' in {column} could mean that the unit has failed, or that it has not (the column has {values})"
    return ModelError(cause, place, _REMEDY)
