"""The `statecut` command: runs a subcommand and sets the exit status."""

from __future__ import annotations

import gc
import importlib
import io
import os
import signal
import sys
from argparse import Namespace
from collections.abc import Callable, Sequence

from statecut.cli.arguments import Handler, build_parser
from statecut.errors import StatecutError

_BAD_INPUT = 2
_LIMIT_REACHED = 3
# As a shell reports a process that the signal ended.
_INTERRUPTED = 130
_BROKEN_PIPE = 141


def _interrupt(*_: object) -> None:
    raise KeyboardInterrupt


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    sys.set_int_max_str_digits(0)  # the number of states is exact, however long
    parser = build_parser()
    options = parser.parse_args(arguments)
    if not hasattr(options, "handler"):
        parser.print_help()
        return _BAD_INPUT
    previous = signal.signal(signal.SIGTERM, _interrupt)  # so that drafts of files are removed
    try:
        return _run(options.handler, options)
    finally:
        if arguments is None:  # the process ends, and need not search a large model for garbage first
            gc.freeze()
        signal.signal(signal.SIGTERM, previous)


def _run(handler: Handler, options: Namespace) -> int:
    """The exit status of a command. What stops it is told in a message, not a traceback."""
    try:
        module = importlib.import_module(f"statecut.cli.{handler.module}")
        command: Callable[[Namespace], int] = getattr(module, handler.function)
        status = command(options)
        sys.stdout.flush()
        return status
    except StatecutError as error:
        from statecut.outline.blocks import clean

        print(f"error: {clean(str(error))}", file=sys.stderr)
        return error.exit_status
    except MemoryError:
        remedy = "Lower --max-states or --max-nodes, or ask for fewer --measures."
        print(f"error: the memory ran out\n  {remedy}", file=sys.stderr)
        return _LIMIT_REACHED
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return _INTERRUPTED
    except OSError as error:
        # Python would try the failed stream again as it exits, and print a traceback.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            return _BROKEN_PIPE
        print(f"error: {error}", file=sys.stderr)
        return _BAD_INPUT
