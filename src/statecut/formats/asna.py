"""Reads the exports of ASNA: the failed states (.vs), all states (.vs) and their probabilities over time (.ds)."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from statecut.errors import ModelError, Place
from statecut.kernels import Array
from statecut.language.document import Entries, Node, Text
from statecut.language.expressions import Name, call, constant
from statecut.language.source import Model, Recording

_PAIR = re.compile(r"\s*(?P<name>[^\W\d]\w*)\s*=\s*(?P<value>-?[0-9]{1,15})\s*[;,]?")
_ROW_NUMBER = re.compile(r"\s*(?:(?P<number>[0-9]{1,15})\s*[.:);]?)?")
_ROUND_OFF = 1e-6  # a probability further below 0, or a thousand times that off a sum of 1, is no round-off
_FAILED = "<failed>"


class _State(NamedTuple):
    number: int  # as its line gives it, or 0
    values: dict[str, int]
    place: Place


class _StateList(NamedTuple):
    file: str
    states: list[_State]


class _Probabilities(NamedTuple):
    times: Array
    chances: Array  # by time and state
    round_off: float  # the most by which a sum is off 1, or a probability below 0


def read_asna(texts: Mapping[str, str]) -> Model:
    lists = [_read_states(text, file) for file, text in texts.items() if file.lower().endswith(".vs")]
    table_files = [file for file in texts if file.lower().endswith(".ds")]
    if len(lists) > 2 or len(table_files) > (len(lists) == 2):
        remedy = "Give failed.vs, all.vs and run.ds. For the cut sets alone, failed.vs is enough."
        raise ModelError("the probabilities of an ASNA export need three files", Place(next(iter(texts))), remedy)
    if not table_files:
        return _without_probabilities(lists)
    failed, every = sorted(lists, key=lambda state_list: len(state_list.states))
    columns = _state_columns(every, failed)
    notes: list[str] = []
    table_file = table_files[0]
    table = _read_probabilities(texts[table_file], table_file, len(every.states), notes)
    recording = Recording(columns, table.times, table.chances, table.round_off)
    return Model(_document(every), notes=tuple(notes), imported=True, recording=recording)


def _without_probabilities(lists: list[_StateList]) -> Model:
    """A lone list has the failed states. The system is then taken to start with each variable at its best."""
    failed, *others = sorted(lists, key=lambda state_list: len(state_list.states))
    notes = []
    if others:
        every = others[0]
    else:
        _state_columns(failed, failed)  # which checks that all states have the same variables
        best = {name: max(1, *(state.values[name] for state in failed.states)) for name in failed.states[0].values}
        sound = [state for state in failed.states if state.values == best]
        if sound:
            remedy = "Give the list of failed states. If this is it, give the list of all states too."
            raise ModelError("no variable of this state is 0, so it may not be a failed one", sound[0].place, remedy)
        every = _StateList(failed.file, [_State(0, best, Place(failed.file)), *failed.states])
        notes.append(
            f"{failed.file}: its states are taken as the failed ones, and each variable as a fault where it is 0. "
            "Give the list of all states too, if some variable is a counter that starts at 0."
        )
    columns = _state_columns(every, failed)
    recording = Recording(columns, np.empty(0), np.empty((0, columns.shape[1])), 0.0, has_all_states=bool(others))
    return Model(_document(every), notes=tuple(notes), imported=True, recording=recording)


def _document(every: _StateList) -> Entries:
    """A model with the variables of the states, and one more that marks a state as failed."""
    place = Place(every.file)
    start = {**every.states[0].values, _FAILED: 0}
    variables: dict[str, Node] = {name: Text(str(value), place) for name, value in start.items()}
    hazard = Text("", place, call("eq", Name(_FAILED), constant(1)))
    sections = {"state": Entries(variables, place, literal=True), "hazards": Entries({"failure": hazard}, place)}
    return Entries(sections, place)


def _state_columns(every: _StateList, failed: _StateList) -> Array:
    """A column for each state: the values of its variables, then 1 if it is a failed one."""
    names = list(every.states[0].values)
    for state in (*every.states, *failed.states):
        if set(state.values) != set(names):
            remedy = f"Give it {', '.join(names)}."
            raise ModelError("this state has other variables than the first", state.place, remedy)
    column_of: dict[tuple[int, ...], int] = {}
    for column, state in enumerate(every.states):
        values = tuple(state.values[name] for name in names)
        if values in column_of:
            raise ModelError("this state is listed twice", state.place, "Export the states again.")
        column_of[values] = column
    is_failed = np.zeros(len(column_of))
    for state in failed.states:
        values = tuple(state.values[name] for name in names)
        if values not in column_of:
            raise ModelError(f"this failed state is not in {every.file}", state.place, "Give the files of one run.")
        is_failed[column_of[values]] = 1
    variable_rows = np.array(list(column_of), float).T
    return np.vstack([variable_rows, is_failed])


def _read_states(text: str, file: str) -> _StateList:
    """The states in the order of their numbers."""
    states = []
    for line_number, line in enumerate(text.split("\n"), 1):
        if line.strip():
            states.append(_read_state(line, Place(file, line_number, 0, line)))
    if not states:
        raise ModelError("the file lists no state", Place(file), "Export the states again.")
    states.sort(key=lambda state: state.number)
    return _StateList(file, states)


def _read_state(line: str, place: Place) -> _State:
    opening = _ROW_NUMBER.match(line)
    assert opening is not None
    position = opening.end()
    values: dict[str, int] = {}
    while pair := _PAIR.match(line, position):
        if pair["name"] in values:
            break
        values[pair["name"]] = int(pair["value"])
        position = pair.end()
    if line[position:].strip() or not values:
        raise ModelError("this is not a state", place.shifted(position), "Write each like 'V1=1; V2=0'.")
    return _State(int(opening["number"] or 0), values, place)


def _read_probabilities(text: str, file: str, state_count: int, notes: list[str]) -> _Probabilities:
    rows = _rows_by_time(text, file, state_count, notes)
    if not rows:
        raise ModelError("the file has no probabilities", Place(file), "Export them again.")
    round_off = 0.0
    for row in rows.values():
        round_off = max(round_off, abs(float(row.sum()) - 1), -float(row.min()))
    times = sorted(rows)
    chances = np.array([rows[time] for time in times])
    if chances.min() < 0:
        notes.append(
            f"{file}: {int((chances < 0).sum()):,} negative round-off values, "
            f"down to {chances.min():.2g}, were taken as 0."
        )
    return _Probabilities(np.array(times), np.maximum(chances, 0), round_off)


def _rows_by_time(text: str, file: str, state_count: int, notes: list[str]) -> dict[float, Array]:
    rows: dict[float, Array] = {}
    for line_number, line in enumerate(text.split("\n"), 1):
        cells = line.replace(",", ".").replace(";", " ").split()
        if not cells:
            continue
        place = Place(file, line_number)
        try:
            numbers = [float(cell) for cell in cells]
        except ValueError:
            if not rows and not re.match(r"[-+.\d]", cells[0]):
                notes.append(f"{place}: left out as a heading.")
                continue
            cause = "this line holds something that is not a number"
            raise ModelError(cause, place, "Give a time and each state's probability.") from None
        time = numbers[0]
        chances = np.array(numbers[1:])
        _check_row(time, chances, state_count, place)
        if time not in rows:
            rows[time] = chances
        elif not np.array_equal(rows[time], chances):
            raise ModelError(f"the time {time:g} is given twice", place, "Keep one line.")
    return rows


def _check_row(time: float, chances: Array, state_count: int, place: Place) -> None:
    if len(chances) != state_count:
        cause = f"this line has {len(chances)} probabilities for {state_count} states"
        raise ModelError(cause, place, "Give the files of one run.")
    total = chances.sum()
    least = chances.min()
    is_time = 0 <= time < np.inf
    is_distribution = least >= -_ROUND_OFF and abs(total - 1) <= 1000 * _ROUND_OFF
    if not (is_time and is_distribution):
        cause = f"these are not probabilities: their sum is {total:.6g} and the least is {least:.3g}"
        raise ModelError(cause, place, "Run ASNA with a smaller step.")
