"""Runs the study that the page's form asks for, and says the command that repeats it."""

from __future__ import annotations

import shlex
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import statecut
from statecut.errors import ModelError
from statecut.language.source import Model
from statecut.markov.explore import Progress
from statecut.web.messages import PageState

if TYPE_CHECKING:
    from statecut.studies.study import Findings


class Planned(NamedTuple):
    command: str
    run: Callable[[], Findings]


class _Form(NamedTuple):
    """A study's function with its own arguments, and those as options of the command."""

    function: Callable[..., Findings]
    options: list[tuple[str, str]]


def _whole(form: Any, key: str) -> int:
    try:
        return int(str(form[key]))
    except ValueError:
        raise ModelError(f"'{form[key]}' is not a whole number", remedy=f"Correct the {key}.") from None


def _form(model: Model, form: Any) -> _Form:
    """`vary` has pairs of a parameter and its values."""
    vary = [(str(name), str(values).strip()) for name, values in form.get("vary", ())]
    options = [("--vary", f"{name}={values}" if values else name) for name, values in vary]
    if len(dict(vary)) < len(vary):
        raise ModelError("a parameter is chosen twice", remedy="Keep one.")
    match form["kind"]:
        case "sweep":
            return _Form(partial(statecut.sweep, model, dict(vary)), options)
        case "sensitivity":
            return _Form(partial(statecut.sensitivity, model, list(dict(vary))), options)
        case "solve-for" if len(vary) == 1:
            return _Form(partial(statecut.solve_for, model, vary[0][0], vary[0][1] or None), options)
        case "trade-off":
            among = list(map(str, form.get("among", ())))
            return _Form(partial(statecut.trade_off, model, among), [("--among", name) for name in among])
        case "uncertainty":
            samples, seed = _whole(form, "samples"), _whole(form, "seed")
            run = partial(statecut.uncertainty, model, samples=samples, seed=seed)
            return _Form(run, [("--samples", str(samples)), ("--seed", str(seed))])
    raise ModelError(f"there is no such study as '{form['kind']}'", remedy="Choose a study and its parameter.")


def planned(model: Model, state: PageState, progress: Progress) -> Planned:
    form = state["study"]
    function, options = _form(model, form)
    varied = {name for name, _ in form.get("vary", ())} if form["kind"] in ("sweep", "solve-for") else set()
    overrides = {name: value for name, value in state["overrides"].items() if name not in varied}
    results = list(map(str, form.get("results", ())))
    targets = list(map(str, form.get("targets", ())))
    repeated = {"--result": results, "--target": targets, "--variant": state["variants"], "--time": state["times"]}
    options += [(flag, value) for flag, values in repeated.items() for value in values]
    options += [("--set", f"{name}={value}") for name, value in overrides.items()]
    words = ["statecut", form["kind"], state["name"], *state["merged"], *(word for pair in options for word in pair)]
    # The worker is a daemon, which may start no processes of its own.
    shared = {"times": state["times"], "parameters": overrides, "variants": state["variants"], "workers": 1}
    return Planned(shlex.join(words), partial(function, results=results, targets=targets, progress=progress, **shared))
