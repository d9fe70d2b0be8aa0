"""Turns the rows of a table into entries of a document, with their numbers in the model language."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

from statecut.errors import ModelError, Place, listing
from statecut.formats.tables.body import DERIVED_KEYS, NUMERIC_KINDS, Body
from statecut.formats.tables.cells import has_several_ranks, number_in, odds_in, without_bound
from statecut.formats.tables.grids import BROKEN, Stored, cell_at
from statecut.formats.tables.layouts import Heading, Row
from statecut.formats.tables.numbers import Numbers
from statecut.formats.tables.selection import Selection
from statecut.formats.tables.wording import single_spaced, unit_in
from statecut.language.document import EXTRA, Entries, Items, Node, Text
from statecut.language.units import Unit, parse_quantity, parse_unit

# A blank cell in these differs from having no such column.
_KEPT_WHEN_BLANK = {"quantity", "fitted", "rate", "base_rate", "mtbf"}
_DECIDING = ("dnp", "fitted", "rate_unit", "device", "unit", "node", "class", "hazard", "event", "essential")
_NO_PLACES: Mapping[str, Place] = {}
_PER_FLIGHT_HOUR = re.compile(r"(?i)\s*(?:/|per )\s*(?:fh|flight[ -]h(?:ou)?r)$")  # as an objective is anyway
_POWERS = {"rate": -1, "time": 1}

# The unit of a column of times, from its heading, its place and the unit of another such column.
BareTime = Callable[[Heading, Place, Unit | None], Unit | None]


class RowOptions(NamedTuple):
    """`units` are those of the columns. With `keep_extra`, unknown columns become entries too.

    Every row gets the `shared` entries, which say what the file as a whole says about a column.
    """

    units: Mapping[str, Unit | None]
    keep_extra: bool
    shared: Mapping[str, Node]


def read_rows(body: Body, selection: Selection, options: RowOptions, notes: list[str]) -> Items:
    converter = _Converter(body, options)
    chosen = selection.data_rows()
    rows = tuple(converter.entries(row) for row in chosen)
    notes += _omissions(body, selection.left_out)
    notes += selection.remarks
    if converter.blanked:
        notes.append(f"{body.grid.file}: these cells hold errors, and count as blank: {listing(converter.blanked)}.")
    if converter.bounded:
        notes.append(
            f"{body.grid.file}: these cells give a bound, which is taken as the value: {listing(converter.bounded)}."
        )
    struck = [body.grid.row_number(row.position) for row in chosen if row.position in body.grid.struck_rows]
    if struck:
        notes.append(f"{body.grid.file}: these rows are struck out, and still count: {listing(struck)}.")
    if not rows:
        raise ModelError("the table has a header but no rows", body.grid.place(body.header.row), "Fill it in.")
    return Items(rows, Place(body.grid.file))


def column_units(
    body: Body, rate_unit: Unit | None, bare_time: BareTime | None, notes: list[str]
) -> dict[str, Unit | None]:
    """`rate_unit` and `bare_time` serve where a header gives no unit."""
    units = {}
    for key, kind in body.kinds.items():
        header = body.header_text(key)
        if kind == "time":
            units[key] = unit_in(header, 1)
        elif kind == "rate":
            group = body.header.headings[body.columns[key]].group
            shared = None if re.search(r"\d", header.replace("λ0", "")) else unit_in(group, -1)
            units[key] = unit_in(header, -1) or shared or rate_unit or _rate_unit_in_titles(body, header, notes)
    if bare_time:
        times = [key for key, kind in body.kinds.items() if kind == "time"]
        stated = {units[key] for key in times} - {None}
        for key in (key for key in times if units[key] is None):
            heading = body.header.headings[body.columns[key]]
            place = body.grid.place(body.header.row, body.columns[key])
            units[key] = unit_in(heading.group, 1) or bare_time(heading, place, min(filter(None, stated), default=None))
        absent = (key for key, column in body.layout.columns.items() if column.kind == "time" and key not in units)
        units |= dict.fromkeys(absent, units[times[0]])
    return units


def _rate_unit_in_titles(body: Body, header: str, notes: list[str]) -> Unit | None:
    """The one unit that the text above the header gives, unless the header has a number that may be a scale."""
    units = set()
    for cells in body.grid.rows[: body.header.first_row]:
        for cell in cells:
            if re.search(r"FPMH|FIT|(?i:rate|λ|интенс|інтенс)", cell):
                units.add(unit_in(cell, -1))
    units.discard(None)
    if len(units) != 1 or re.search(r"\d", header.replace("λ0", "")):
        return None
    notes.append(f"{body.grid.file}: the unit of the rates was taken from the text above the header.")
    return units.pop()


class _Converter:
    """Makes the entries of one row after another."""

    def __init__(self, body: Body, options: RowOptions) -> None:
        self.body = body
        self.units = options.units
        self.shared = options.shared
        self.extra_columns = body.unknown_headers if options.keep_extra else {}
        self.numbers = Numbers(body.numeric_cells(), body.grid.delimiter, body.layout.is_tally)
        self.blanked: list[str] = []  # cells with errors, in columns that only describe
        self.bounded: list[str] = []  # cells such as '< 0.001'
        self._cell_names = {
            key: body.grid.place(0, column).cell.rstrip("0123456789") for key, column in body.columns.items()
        }
        self._kept_when_blank = _KEPT_WHEN_BLANK & body.columns.keys()
        self._converted: dict[tuple[str, str, str], str] = {}  # by key, text and the row's unit; long tables repeat

    def entries(self, row: Row) -> Entries:
        grid = self.body.grid
        columns = self.body.columns
        row_unit = row.given.get("rate_unit", "")
        if self.body.doubtful:
            self._require_results(row)
        entries = dict(self.shared)
        whole_row = grid.place(row.position)
        number = str(whole_row.line)
        for key, text in row.given.items():
            cell = self._cell_names[key] + number if key in columns else whole_row.cell
            place = Place(whole_row.file, whole_row.line, 0, text, cell)
            kind = self._kind(key)
            if text[0] == "#" and _is_error(text, kind):
                self._pass_over_error(key, kind, place)
                continue
            if kind in ("rank", "share") and not text.isdecimal():
                text = self._plain_rank_or_share(key, text, place)
            if kind in NUMERIC_KINDS or (kind == "rank" and parse_quantity(text)):
                text = self._cached_number(key, text, row_unit, place)
            elif kind != "formula" and not text.isalnum():
                text = single_spaced(text)
            entries[key] = Text(str(text), place)
        entries.pop("rate_unit", None)
        for key in self._kept_when_blank:
            if key not in entries:
                entries[key] = Text("", grid.place(row.position, columns[key]))
        for column, header in self.extra_columns.items():
            key = EXTRA + header
            if key in entries:
                key += " (2)"
            entries[key] = Text(str(cell_at(row.cells, column)), grid.place(row.position, column))
        return Entries(entries, whole_row, _NO_PLACES, literal=True)

    def _kind(self, key: str) -> str:
        """A layout that regroups its rows may give them a time that has no column."""
        return self.body.kinds.get(key, "time" if key in self.units else "text")

    def _plain_rank_or_share(self, key: str, text: str, place: Place) -> str:
        """A probability or an objective may be written as odds, or as the bound that it stays under."""
        is_probability = key in ("probability", "objective")
        bare = without_bound(text) if is_probability else text
        if key == "objective":
            bare = _PER_FLIGHT_HOUR.sub("", bare)
        if key == "probability" and text[0] in "<≤‹":
            self.bounded.append(place.cell)
        if is_probability and (odds := odds_in(bare)):
            return Stored(repr(odds))
        if self.body.kinds[key] == "rank" and not is_probability and has_several_ranks(text):
            remedy = "Write one rank in a cell, and give each cause a row of its own."
            raise ModelError("this cell holds several numbers where one rank belongs", place, remedy)
        return bare

    def _require_results(self, row: Row) -> None:
        """A formula that gave no text may never have been calculated, which matters where a number belongs."""
        for key, column in self.body.columns.items():
            if self.body.kinds[key] in NUMERIC_KINDS and (row.position, column) in self.body.doubtful:
                self._pass_over_error(key, self.body.kinds[key], self.body.grid.place(row.position, column))

    def _pass_over_error(self, key: str, kind: str, place: Place) -> None:
        if key.startswith(DERIVED_KEYS):
            return
        if kind == "text" and key not in (*self.body.layout.identity[:2], *_DECIDING):
            self.blanked.append(place.cell)
            return
        cause = "this cell holds an error, or a formula without a result"
        raise ModelError(cause, place._replace(text=""), "Mend it, and save the file from a spreadsheet program.")

    def _cached_number(self, key: str, text: str, row_unit: str, place: Place) -> str:
        cell = (key, text, row_unit)
        if cell not in self._converted:
            self._converted[cell] = self._number(key, text, row_unit, place)
        return self._converted[cell]

    def _number(self, key: str, text: str, row_unit: str, place: Place) -> str:
        kind = self._kind(key)
        header = single_spaced(self.body.header_text(key)) if key in self.body.columns else key
        unit = self.units.get(key)
        if kind == "rate":
            unit = unit_in(row_unit, -1) or unit
        elif kind in ("number", "share") and ("%" in header or "percent" in header.lower()):
            unit = parse_unit("%")
            self._require_clear_percent(key, text, place)
        own = parse_quantity(text)
        if own and own.unit and own.unit.power != _POWERS.get(kind, 0):
            raise ModelError(f"'{text}' has the wrong kind of unit for the column '{header}'", place, "Mend the cell.")
        value = self.numbers.read(text, whole=kind == "count", unit=unit, place=place)
        if kind in ("rate", "time") and not value.has_unit and float(value.text) != 0:
            if kind == "rate":
                advice = "(FPMH), (FIT), (1/h) or (1e-6/h), or give 'rate_unit' in a model file"
            else:
                advice = "(h) or (min)"
            remedy = f"Add the unit to the header, as in {advice}."
            raise ModelError(f"the column '{header}' has no unit that can be read", place, remedy)
        return value.text

    def _require_clear_percent(self, key: str, text: str, place: Place) -> None:
        """Under a header with %, shares that never pass 1 may have been typed as fractions."""
        sample = self.body.header.headings[self.body.columns[key]].sample
        bare = [number_in(cell) or 0 for cell in sample.cells if "%" not in cell]
        are_fractions = len(bare) > 1 and 0.2 <= max(bare) <= 1 and not all(number in (0, 1) for number in bare)
        if self.body.kinds[key] == "share" and are_fractions and "%" not in text:
            remedy = "Write the sign in the cells, as in 60%, or take it out of the header."
            raise ModelError(f"'{text}' may be a fraction, though its header says percent", place, remedy)


def _is_error(text: str, kind: str) -> bool:
    """Whether a cell is broken, or shows a spreadsheet's error such as #DIV/0!, which a text might also be."""
    if text == BROKEN:
        return True
    return text[0] == "#" and kind != "text" and re.fullmatch(r"#[A-ZА-Я/0]+[!?]|#N/A|#+", text) is not None


def _omissions(body: Body, left_out: dict[str, list[int]]) -> list[str]:
    """Notes on the rows and columns that were not used."""
    grid = body.grid
    where = f"{grid.file}, sheet '{grid.sheet}'" if grid.sheet else grid.file
    notes = []
    for reason, positions in left_out.items():
        if reason == "a ruled line":
            continue
        noun = "rows" if len(positions) > 1 else "row"
        numbers = listing([grid.row_number(position) for position in sorted(positions)], 20)
        notes.append(f"{where}: left out {noun} {numbers}: {reason}.")
    unused = []
    for column, header in body.unknown_headers.items():
        if any(cell_at(cells, column) for cells in body.cells.values()):
            unused.append(f"'{header}'")
    if unused and not body.layout.uses_other_columns:
        notes.append(f"{where}: these columns are not used in calculations: {listing(unused, 20)}.")
    return notes
