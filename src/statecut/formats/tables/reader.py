"""Turns a table into a list of rows with known keys, and says how it was read and what it left out."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from statecut import limits
from statecut.errors import ModelError, Place, listing, nearest
from statecut.formats.tables import grids
from statecut.formats.tables.body import Body
from statecut.formats.tables.bulk import Bulk, split_off
from statecut.formats.tables.cells import starts_with_number
from statecut.formats.tables.columns import assign_columns, require_understood
from statecut.formats.tables.grids import Grid, cell_at, column_name
from statecut.formats.tables.headers import SAMPLED_ROWS, SEARCHED_ROWS, Header, find_header
from statecut.formats.tables.layouts import IGNORE, OWN_RANK, Layout, Match
from statecut.formats.tables.legends import Legend, find_legends
from statecut.formats.tables.matching import Matcher
from statecut.formats.tables.rows import BareTime, RowOptions, column_units, read_rows
from statecut.formats.tables.selection import Selection
from statecut.formats.tables.wording import normal, single_spaced
from statecut.language.document import HEADER, LEGEND, Items, Node, Text
from statecut.language.readings import ColumnReading, LeftOutRows, TableReading
from statecut.language.units import Unit

_LONGEST_TITLE = 40
_EXAMPLE = re.compile("example|sample|template|instruction|пример|образец|приклад|зразок", re.IGNORECASE)


class Role(NamedTuple):
    """The user's word on a column, which is named by its header or else by its letter."""

    key: str
    header: Text


@dataclass(frozen=True)
class Options:
    """What a model file or the command line may say about a table."""

    sheet: str = ""
    columns: Sequence[Role] = ()
    rate_unit: Unit | None = None
    keep_extra: bool = False
    bare_time: BareTime | None = None


class Table(NamedTuple):
    layout: Layout
    rows: Items
    body: Body
    reading: TableReading
    bulk: Bulk | None = None  # the rows of a tally that are not among `rows`

    @property
    def headers(self) -> dict[str, str]:
        return {key: self.body.header_text(key) for key in self.body.columns}


class _NoHeaderError(ModelError):
    """Where the user names columns by their letters, the widest row is taken as the header."""

    widest_row: Sequence[str] = ()
    later_rows: Sequence[Sequence[str]] = ()


class _Fit(NamedTuple):
    """A grid, with the layout that fits it best."""

    grid: Grid
    matcher: Matcher
    header: Header

    @property
    def layout(self) -> Layout:
        return self.matcher.layout


class Survey(NamedTuple):
    """What is made of a file before its rows are read. Without a header that is known, it has no `layout`."""

    layout: Layout | None
    headers: Sequence[str]
    roles: Mapping[int, str]  # by column
    rows: Sequence[Sequence[str]]  # those under the header


def survey_table(data: bytes, file: str, layouts: Sequence[Layout], options: Options) -> Survey:
    try:
        fit, _ = _located(data, file, layouts, options, [])
    except _NoHeaderError as error:
        return Survey(None, error.widest_row, {}, error.later_rows)
    columns = assign_columns(fit.grid, fit.layout, fit.header)
    roles = {column: key.partition(":")[0] for key, column in columns.items()}
    return Survey(fit.layout, fit.header.texts, roles, fit.grid.rows[fit.header.row + 1 :])


def _located(
    data: bytes, file: str, layouts: Sequence[Layout], options: Options, notes: list[str]
) -> tuple[_Fit, list[Legend]]:
    """The sheet, the layout and the header that fit best, and the file's keys to its symbols."""
    sheets = list(grids.workbook_grids(data, file, notes)) if grids.is_workbook(data) else []

    def best_fit(own: dict[str, str]) -> _Fit:
        matchers = [Matcher(layout, own) for layout in _with_roles(layouts, options.columns)]
        if grids.is_workbook(data):
            return _one_sheet(_fits(_wanted(sheets, options.sheet, file), matchers, file), file, notes)
        return _best_text_fit(data, file, matchers, notes)

    by_header = {normal(role.header.text): role.key for role in options.columns}
    try:
        fit = best_fit(by_header)
    except _NoHeaderError as error:
        letters = {column_name(column): cell for column, cell in enumerate(error.widest_row)}
        by_letter = {
            normal(letters[role.header.text]): role.key for role in options.columns if role.header.text in letters
        }
        if not by_letter:
            raise
        fit = best_fit(by_header | by_letter)
    others = [grid for grid in sheets if grid is not fit.grid]
    legends = _legends(fit, others)
    return _with_lettered_roles(_without_key_beside(fit, legends), options.columns), legends


@limits.without_collection()
def read_table(data: bytes, file: str, layouts: Sequence[Layout], options: Options, notes: list[str]) -> Table:
    """Reads the table of whichever layout fits best."""
    fit, legends = _located(data, file, layouts, options, notes)
    columns = assign_columns(fit.grid, fit.layout, fit.header)
    require_understood(fit.grid, fit.layout, fit.header, columns)
    grid, bulk = split_off(fit.grid, fit.layout, fit.header, columns) if fit.layout.is_tally else (fit.grid, None)
    body = Body(grid, fit.layout, fit.header, columns)
    body.fill_merged()
    key_rows = {row for legend in legends if _is_under(legend, fit) for row in legend.rows}
    selection = Selection(body, fit.matcher, key_rows, sees_all_rows=bulk is None)
    shared = _shared_entries(body, legends)
    units = column_units(body, options.rate_unit, options.bare_time, notes)
    rows = read_rows(body, selection, RowOptions(units, options.keep_extra, shared), notes)
    if bulk is not None:
        bulk.factors.update({key: float(unit.factor) for key, unit in units.items() if unit})
    count = len(rows.items) + len(bulk or ())
    return Table(fit.layout, rows, body, _reading(body, selection, count, shared), bulk)


def _with_roles(layouts: Sequence[Layout], roles: Sequence[Role]) -> Sequence[Layout]:
    """The layouts that have all the roles which the user gives."""
    for role in roles:
        possible = [layout for layout in layouts if role.key == IGNORE or role.key in layout.columns]
        if not possible:
            known = dict.fromkeys([IGNORE, *(key for layout in layouts for key in layout.columns)])
            raise ModelError(f"there is no role '{role.key}' for a column", role.header.place, nearest(role.key, known))
        layouts = possible
    return layouts


def _with_lettered_roles(fit: _Fit, roles: Sequence[Role]) -> _Fit:
    """A role whose header was not found must name a column by its letter."""
    header = fit.header
    matches = list(header.matches)
    found = [match.key for match in matches if match and match.rank == OWN_RANK]
    letters = {column_name(column): column for column in range(len(matches))}
    for role in roles:
        if role.key in found:
            found.remove(role.key)
        elif role.header.text in letters:
            matches[letters[role.header.text]] = Match(role.key, OWN_RANK)
        else:
            remedy = nearest(role.header.text, filter(None, header.texts))
            raise ModelError(f"{fit.grid.file} has no column '{role.header.text}'", role.header.place, remedy)
    return fit._replace(header=header._replace(matches=matches))


def _first_gap(fit: _Fit) -> int:
    """The first empty column after some that are enough for the table, or else the width."""
    rows = fit.grid.rows[fit.header.first_row : fit.header.row + SAMPLED_ROWS]
    keys = set()
    for column, match in enumerate(fit.header.matches):
        if match:
            keys.add(match.key)
        elif fit.layout.fits(keys) and not any(cell_at(cells, column).strip() for cells in rows):
            return column
    return len(fit.header.matches)


def _legends(fit: _Fit, others: Sequence[Grid]) -> list[Legend]:
    """A key under the table follows an empty row, and has titles of its own or is much narrower than the table."""
    if not fit.layout.keyed:
        return []
    gap = _first_gap(fit)
    named = [column for column, match in enumerate(fit.header.matches[:gap]) if match]
    data_rows: set[int] = set()
    is_apart = False
    is_titled = False
    for row in range(fit.header.row + 1, min(len(fit.grid.rows), 2000)):
        filled = sum(bool(cell.strip()) for cell in fit.grid.rows[row][:gap])
        is_apart = is_apart or (not filled and bool(data_rows))
        is_titled = filled > 0 and (is_titled or (is_apart and _has_titles_of_keys(fit, row)))
        if filled and not is_titled and (not is_apart or filled > max(3, 0.6 * len(named))):
            data_rows.add(row)
    found = find_legends(fit.grid, fit.matcher, lambda row, column: column < gap and row in data_rows)
    for grid in others:
        if find_header(grid, fit.matcher) is None:
            found += find_legends(grid, fit.matcher, lambda row, column: False)
    return found


def _has_titles_of_keys(fit: _Fit, row: int) -> bool:
    """Whether a row names several ranks, and is neither data nor the header again."""
    cells = [cell for cell in fit.grid.rows[row] if cell.strip()]
    if any(starts_with_number(cell) or len(cell) > _LONGEST_TITLE for cell in cells):
        return False
    keys = {match.key for cell in cells for match in fit.matcher.matches(cell)[:1]}
    is_header = all(cell in fit.grid.rows[fit.header.row] for cell in cells) and keys.difference(fit.layout.keyed)
    return len(keys.intersection(fit.layout.keyed)) > 1 and not is_header and fit.layout.identity[0] not in keys


def _is_under(legend: Legend, fit: _Fit) -> bool:
    is_within = fit.grid.width is None or legend.column < fit.grid.width
    return legend.grid.rows is fit.grid.rows and legend.rows.start > fit.header.row and is_within


def _without_key_beside(fit: _Fit, legends: Sequence[Legend]) -> _Fit:
    gap = _first_gap(fit) if legends else 0
    if not any(legend.grid is fit.grid and legend.column > gap and len(legend.rows) > 1 for legend in legends):
        return fit
    headings = fit.header.headings[:gap]
    header = fit.header._replace(headings=headings, matches=fit.header.matches[:gap])
    return _Fit(fit.grid._replace(width=gap), fit.matcher, header)


def _shared_entries(body: Body, legends: Sequence[Legend]) -> dict[str, Node]:
    """For each column that may have a scale of its own: its header, and the fullest key to it."""
    shared: dict[str, Node] = {}
    for key in (*body.layout.keyed, *body.layout.headed):
        if key not in body.columns:
            continue
        place = body.grid.place(body.header.row, body.columns[key])
        shared[HEADER + key] = Text(single_spaced(body.header_text(key)), place)
        own = [legend.meanings for legend in legends if legend.key == key]
        if own:
            shared[LEGEND + key] = max(own, key=lambda meanings: len(meanings.entries))
    return shared


def _reading(body: Body, selection: Selection, rows: int, shared: dict[str, Node]) -> TableReading:
    grid = body.grid
    roles = {column: key.partition(":")[0] for key, column in body.all_columns.items()}
    columns = []
    for column, heading in enumerate(body.header.headings):
        if heading.text or column in roles:
            columns.append(ColumnReading(column_name(column), single_spaced(heading.text), roles.get(column)))
    left_out = []
    for reason, positions in selection.left_out.items():
        left_out.append(LeftOutRows(reason, tuple(grid.row_number(position) for position in sorted(positions))))
    return TableReading(
        file=grid.file,
        sheet=grid.sheet or None,
        kind=body.layout.name,
        header_rows=tuple(grid.row_number(row) for row in range(body.header.first_row, body.header.row + 1)),
        columns=tuple(columns),
        rows=rows,
        left_out=tuple(left_out),
        keys={key.removeprefix(LEGEND): node.place.cell for key, node in shared.items() if key.startswith(LEGEND)},
    )


def _wanted(sheets: list[Grid], name: str, file: str) -> list[Grid]:
    """The sheets that have a name, or all of them if it is blank."""
    wanted = [grid for grid in sheets if normal(name) in ("", normal(grid.sheet))]
    if name and not wanted:
        remedy = nearest(name, [grid.sheet for grid in sheets])
        raise ModelError(f"there is no sheet '{name}'", Place(file), remedy)
    return wanted


def _one_sheet(fits: list[_Fit], file: str, notes: list[str]) -> _Fit:
    """Of several sheets, one is taken if it is named after its kind, or if the others are empty or far poorer."""
    if len(fits) == 1:
        return fits[0]
    filled = [fit for fit in fits if any(fit.header.headings[column].sample for column in _identities(fit))] or fits
    named = [fit for fit in filled if normal(fit.grid.sheet) == normal(fit.layout.name)]
    best = max(fit.header.score() for fit in filled)
    chosen = named or [fit for fit in filled if fit.header.score() > 0.6 * best]
    chosen = [fit for fit in chosen if not _EXAMPLE.search(fit.grid.sheet)] or chosen
    if len(chosen) == 1:  # a sheet with the very same header goes on with the table, or is another edition of it
        twins = [fit for fit in filled if fit.header.texts == chosen[0].header.texts]
        chosen = [fit for fit in twins if fit is chosen[0] or not _EXAMPLE.search(fit.grid.sheet)]
    if len(chosen) != 1:
        names = listing(repr(fit.grid.sheet) for fit in chosen)
        remedy = f"Choose one, as in '{file}#{chosen[0].grid.sheet}'. In a model file, list each sheet that belongs."
        raise ModelError(f"several sheets hold a table: {names}", Place(file), remedy)
    others = listing(repr(fit.grid.sheet) for fit in fits if fit is not chosen[0])
    notes.append(f"{file}: only the sheet '{chosen[0].grid.sheet}' was read, and not {others}.")
    return chosen[0]


def _identities(fit: _Fit) -> list[int]:
    names = set(fit.layout.identity) - {"id"}
    return [column for column, match in enumerate(fit.header.matches) if match and match.key in names]


def _best_text_fit(data: bytes, file: str, matchers: Sequence[Matcher], notes: list[str]) -> _Fit:
    """Tries each delimiter on the first rows, and reads the whole file with the one that finds the most columns."""
    text, delimiters = grids.text_and_delimiters(data, file, notes)
    used = [delimiter for delimiter in delimiters if delimiter in text] or [","]
    trials = [grids.text_grid(text, file, delimiter, SEARCHED_ROWS + SAMPLED_ROWS) for delimiter in used]
    fits = _possible_fits(trials, matchers) or _possible_fits([grids.aligned_grid(text, file)], matchers)
    if not fits:
        raise _no_header(trials, matchers, file)
    # Of two that are as good, a header that still holds a semicolon or a tab was split in the wrong places.
    best = max(fits, key=lambda fit: (fit.header.score(), not re.search("[;\t]", "".join(fit.header.texts))))
    if best.grid.delimiter == grids.ALIGNED:
        return best
    return best._replace(grid=grids.text_grid(text, file, best.grid.delimiter))


def _possible_fits(candidates: list[Grid], matchers: Sequence[Matcher]) -> list[_Fit]:
    fits = []
    for grid in candidates:
        headers = [(matcher, find_header(grid, matcher)) for matcher in matchers]
        possible = [_Fit(grid, matcher, header) for matcher, header in headers if header is not None]
        if possible:
            fits.append(max(possible, key=lambda fit: fit.header.score()))
    return fits


def _fits(candidates: list[Grid], matchers: Sequence[Matcher], file: str) -> list[_Fit]:
    """The grids that hold a table, of which there must be one at least."""
    fits = _possible_fits(candidates, matchers)
    if not fits:
        raise _no_header(candidates, matchers, file)
    return fits


def _no_header(candidates: list[Grid], matchers: Sequence[Matcher], file: str) -> ModelError:
    widest: list[str] = []
    widest_row: Sequence[str] = ()
    later_rows: Sequence[Sequence[str]] = ()
    place = Place(file)
    for grid in candidates:
        for row, cells in enumerate(grid.rows[:SEARCHED_ROWS]):
            filled = [cell for cell in cells if cell.strip()]
            if len(filled) > len(widest):
                widest = filled
                widest_row = cells
                later_rows = grid.rows[row + 1 : row + SAMPLED_ROWS]
                place = grid.place(row)
    if widest:
        shown = listing(single_spaced(cell)[:30] for cell in widest)
        cause = f"no header row was recognised; the widest row is: {shown}"
    else:
        cause = "no header row was recognised: the table is empty"
    layouts = [matcher.layout for matcher in matchers]
    needs = "\n".join(f"A table of the kind '{layout.name}' needs columns for {layout.needs}." for layout in layouts)
    remedy = f"{needs}\nGive the headers their roles with --column ROLE=HEADER, or under 'columns' in a model file."
    error = _NoHeaderError(cause, place, remedy)
    error.widest_row = widest_row
    error.later_rows = later_rows
    return error
