"""Every limit on the size of a job. Each can be raised by the environment variable STATECUT_MAX_<NAME>."""

from __future__ import annotations

import contextlib
import gc
import os
from collections.abc import Iterator

from statecut.errors import NOWHERE, LimitError, ModelError, Place, TooLargeError

DEFAULTS = {
    "file_bytes": 200_000_000,
    "nesting": 200,
    "entries": 2_000_000,
    "repetition": 1_000_000,
    "states": 20_000_000,
    "nodes": 60_000_000,
    "work": 200_000_000_000,
    "rows": 1_100_000,
    "threads": 8,
}
_OPTIONS = {"states": "--max-states", "nodes": "--max-nodes"}


def limit(name: str) -> int:
    variable = f"STATECUT_MAX_{name.upper()}"
    text = os.environ.get(variable)
    if text is None:
        return DEFAULTS[name]
    try:
        return int(float(text))
    except (ValueError, OverflowError):
        raise ModelError(f"{variable} is '{text}'", remedy="Set it to a whole number.") from None


def exceeded(name: str, what: str, place: Place = NOWHERE, value: int | None = None, advice: str = "") -> LimitError:
    """The error for a limit that was reached. `value` is the limit in force, if an option has set it."""
    option = _OPTIONS.get(name, f"the environment variable STATECUT_MAX_{name.upper()}")
    size = limit(name) if value is None else value
    cause = f"{what}: the limit on {name.replace('_', ' ')} is {size:,}"
    return LimitError(cause, place, f"{advice} Raise the limit with {option}.".strip())


def too_many_states(what: str, value: int, advice: str = "") -> TooLargeError:
    error = exceeded("states", what, value=value, advice=advice)
    return TooLargeError(error.cause, error.place, error.remedy)


def require(name: str, amount: float, what: str, place: Place = NOWHERE) -> None:
    if amount > limit(name):
        raise exceeded(name, what, place)


def free_memory() -> float:
    """Bytes that this process can still take, as far as the system tells."""
    free = float("inf")
    with contextlib.suppress(OSError, ValueError, IndexError), open("/proc/meminfo", encoding="ascii") as report:
        available = report.read().split("MemAvailable:")[1]
        kilobytes = float(available.split()[0])
        free = 1024 * kilobytes
    with contextlib.suppress(OSError, ValueError), open("/sys/fs/cgroup/memory.max", encoding="ascii") as cap:
        free = min(free, float(cap.read()))
    allowed = limit("memory") if os.environ.get("STATECUT_MAX_MEMORY") else 0
    if allowed:
        free = min(free, float(allowed))
    return free


def require_memory(size: float, what: str) -> None:
    """Refuses to take `size` more bytes than are free. For a small size the system is not asked."""
    if size > 1e7:
        free = free_memory()
        if size > free:
            cause = f"{what} needs about {size / 1e9:.2g} GB more, and {free / 1e9:.2g} GB of memory is free"
            remedy = "Ask for fewer --measures or times, or use 'statecut simulate'."
            raise TooLargeError(cause, remedy=f"{remedy} STATECUT_MAX_MEMORY caps the memory.")


def threads() -> int:
    return max(1, min(_processors(), limit("threads")))


def _processors() -> int:
    """How many processors this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextlib.contextmanager
def without_collection() -> Iterator[None]:
    """For making a million small objects that all stay. The collector would go through them again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@contextlib.contextmanager
def with_few_collections() -> Iterator[None]:
    """For one whole job. Young garbage is collected as usual, but the model is not searched each time that it grows."""
    young, middle, old = gc.get_threshold()
    gc.set_threshold(young, middle, 100 * old)
    try:
        yield
    finally:
        gc.set_threshold(young, middle, old)
