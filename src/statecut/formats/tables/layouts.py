"""How a kind of table is described, and the headers that several kinds share, in English, Ukrainian and Russian."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple

from statecut.formats.tables.cells import Sample
from statecut.formats.tables.vocabulary import has_words, words_of

IGNORE = "ignore"  # the role of a column that the user wants left alone
OWN_RANK = -1  # of a header that the user has mapped to its key
WORD_RANK = 1000  # and above: of a header that is known only by some of its words


class Column(NamedTuple):
    """Of two headers that fit, the one with the earlier alias wins. With `carried`, a blank means "as above".

    A key that `repeats` may have several columns, which are then called KEY:HEADER.
    """

    aliases: str
    kind: str = "text"  # or number, share, count, rate, time, rank (a number or a word), formula, or ignored
    carried: bool = False
    repeats: bool = False


class WordRule(NamedTuple):
    """A header that is no alias may have this key if it has the `words`, and none of those `unless`."""

    key: str
    words: str
    unless: str = ""


class Match(NamedTuple):
    """A key that a header may name. The lowest `rank` is the best."""

    key: str
    rank: int


class Heading(NamedTuple):
    """A column before its key is settled. `group` is the heading that it shares with its neighbours."""

    text: str
    group: str
    matches: Sequence[Match]
    sample: Sample

    @property
    def best(self) -> Match | None:
        return self.matches[0] if self.matches else None

    def says(self, pattern: str) -> bool:
        return has_words(words_of(self.text), pattern)


class Row(NamedTuple):
    """`position` counts the grid's rows from 0, and `block` the repeats of the header above it.

    `given` has the text of each key that the row fills in, or takes from above.
    """

    position: int
    cells: list[str]
    given: dict[str, str]
    block: int = 0


LeaveOut = Callable[[Row, str], None]


def _best_matches(headings: Sequence[Heading]) -> list[Match | None]:
    return [heading.best for heading in headings]


def _no_question(heading: Heading, keys: Collection[str]) -> tuple[str, ...]:
    return ()


def _as_they_are(rows: list[Row], keys: Collection[str], leave_out: LeaveOut) -> list[Row]:
    return rows


class Layout(NamedTuple):
    """A kind of table.

    `identity` are the columns that say what a row is about, and `fits` tells whether some columns are enough. The
    first of the `rules` that fits a header counts most. `settle` gives each column's key in the light of its content
    and of the other columns. `suspect` gives the roles that an unknown column seems to have, which makes it a
    question for the user. `regroup` joins or drops rows that are not independent of each other.
    """

    name: str
    columns: Mapping[str, Column]
    identity: tuple[str, ...]
    fits: Callable[[Collection[str]], bool]
    needs: str
    uses_other_columns: bool = False  # its columns are not all known in advance, as the tests of a matrix are not
    rules: tuple[WordRule, ...] = ()
    settle: Callable[[Sequence[Heading]], Sequence[Match | None]] = _best_matches
    suspect: Callable[[Heading, Collection[str]], tuple[str, ...]] = _no_question
    regroup: Callable[[list[Row], Collection[str], LeaveOut], list[Row]] = _as_they_are
    keyed: tuple[str, ...] = ()  # the columns whose symbols a key elsewhere in the file may explain
    headed: tuple[str, ...] = ()  # other columns whose header the reader of the rows needs
    keeps_lone_cells: bool = False  # a row with one cell is left to `regroup`
    is_tally: bool = False  # its rows may be read in any order, and be very many

    def column(self, key: str) -> Column:
        role = key.partition(":")[0]
        return Column("", "ignored") if role == IGNORE else self.columns[role]


class TableKind(NamedTuple):
    """A place in a model where a table file may stand.

    The `path` is a section, or a section and a key in it. With `is_whole_section` the table may also stand for all of
    that section. One with a `lone_rank` may be a model by itself; of several that fit equally, the lowest rank wins.
    """

    path: tuple[str, ...]
    layout: Layout
    is_whole_section: bool = False
    keeps_other_columns: bool = False
    lone_rank: int | None = None
    is_named: bool = False  # each entry of the section may name a file, whose table becomes its `rows`
    by_method: Mapping[str, Layout] = {}  # the layout instead, if any design of the model names that `method` there


REFERENCE_KEYS = ("file", "sheet", "columns", "rate_unit")  # of a table that a model names
NUMBER = Column("#|no|nr|n|№|number|line|row|item no|item number|index|№ п п|№ з п|п п|номер", "ignored")
NOTES = Column("notes|note|remarks|remark|comments|примечание|примечания|примітка|примітки")
RATE = "failure rate|rate|λ|lambda|λi|λp|fr|own rate|field rate|failures|интенсивность отказов|интенсивность|інтенсивність відмов|інтенсивність"
PHASE = "phase|flight phase|phase of flight|mission phase|этап|этап полета|фаза|етап|етап польоту"
FUNCTION = Column("function|функция|функція", carried=True)
EFFECT = "effect|effects|end effect|failure effect|failure effects|effect of failure|effects of failure|potential effect|potential effects|potential effect of failure|potential effects of failure|potential failure effect|potential failure effects|consequence|consequences|последствие|последствия|последствия отказа|последствие отказа|наслідок|наслідки|наслідки відмови|наслідок відмови"
ITEM = "item|component|part|element|item function|process step|process function|subsystem|unit|system|элемент|компонент|узел|блок|елемент|вузол|наименование|найменування"
MODE = "failure mode|mode|failure modes|potential failure mode|potential failure modes|failure|вид отказа|виды отказов|отказ|вид відмови|види відмов|відмова|режим отказа|режим відмови"


MODE_RATIO = Column("mode ratio|failure mode ratio|α|alpha|доля|частка", "share")
RATE_WORDS = "failure rate|λ|lambda|fpmh|интенсивн*|інтенсивн*"
EFFECT_WORDS = (
    "effect|consequence|impact|последств*|влияни*|наслід*|вплив*|efecto|effet|auswirkung*|folge*|fehlerfolge*"
)
PHASE_WORDS = "phase|этап*|етап*|фаза"
FUNCTION_WORDS = "function|функци*|функці*|fonction|funcion|funktion"
