"""The commands and their options."""

from __future__ import annotations

import argparse
from typing import NamedTuple

from statecut.catalogue import METHODS
from statecut.version import VERSION

_STATUS = """exit status: 0 done; 1 done, and a requirement, safety objective or risk limit is not met; 2 bad input;
3 a limit was reached or a solver did not converge"""
Parser = argparse.ArgumentParser


class Handler(NamedTuple):
    """The function that runs a command. It goes by name, so that its module of this package is imported only on use."""

    module: str
    function: str


class _Commands:
    """The subcommands of a parser."""

    def __init__(self, parser: Parser) -> None:
        self._subparsers = parser.add_subparsers(metavar="COMMAND")

    def add(self, name: str, handler: Handler, summary: str) -> Parser:
        command: Parser = self._subparsers.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        command.set_defaults(handler=handler)
        return command


def _whole_number(text: str) -> int:
    """A whole number, which may be written like 2e6."""
    try:
        if float(text).is_integer():
            return int(text) if text.isdecimal() else int(float(text))
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"'{text}' is not a whole number")


def _repeated_option(parser: Parser, option: str, metavar: str, summary: str) -> None:
    parser.add_argument(option, action="append", default=[], metavar=metavar, help=summary)


def _model_options(parser: Parser, timed: bool = True) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="a model in any supported format; several are merged")
    _repeated_option(parser, "--set", "NAME=VALUE", "override a parameter or mission_time; a list is [A, B]")
    _repeated_option(parser, "--variant", "NAME", "apply a variant of the model")
    _repeated_option(parser, "--column", "ROLE=HEADER", "the role of a column in a spreadsheet that is named here")
    parser.add_argument("--rate-unit", metavar="UNIT", help="of such a spreadsheet's rates: FPMH, FIT or /h")
    if timed:
        _repeated_option(parser, "--time", "T", "a time such as 20 or '90 min' (default: the mission time)")
        _repeated_option(parser, "--hazard", "NAME[=EXPR]", "pick a hazard, or define one")


def _max_states_option(parser: Parser) -> None:
    parser.add_argument(
        "--max-states", type=_whole_number, metavar="N", help="the most states of one graph (default 20 million)"
    )


def _solver_options(parser: Parser, cuts: bool = True) -> None:
    add = parser.add_argument
    _model_options(parser)
    _max_states_option(parser)
    add(
        "--max-nodes",
        type=_whole_number,
        metavar="N",
        help="the most nodes of one decision diagram (default 60 million)",
    )
    add(
        "--tolerance",
        type=float,
        metavar="R",
        help="accept bounds with (high - low) / high up to R where a model is too large to be exact (default 0.001)",
    )
    add("--no-split", action="store_true", help="solve one flat state graph, not independent parts")
    if cuts:
        add(
            "--max-cut-sets",
            type=_whole_number,
            default=1000,
            metavar="N",
            help="how many cut sets to list (default 1000)",
        )


def _language_option(parser: Parser) -> None:
    parser.add_argument("--language", choices=("en", "uk", "ru"), help="of reports and figures (default: the model's)")


def _output_options(
    parser: Parser, measures: str = "at,by,mean,long-run,cuts,importance,frequency,hazard-rate"
) -> None:
    if measures:
        parser.add_argument("--measures", action="append", metavar="LIST", help=f"some of {measures}")
    parser.add_argument("--json", action="store_true", help="print JSON instead of tables")
    _repeated_option(parser, "--report", "OUT", "write a report: OUT.html, OUT.pdf, OUT.docx or OUT.xlsx")
    _language_option(parser)


def _execution_options(parser: Parser, seeded: bool = False) -> None:
    add = parser.add_argument
    if seeded:
        add("--seed", type=_whole_number, default=0, metavar="N", help="one seed gives one result (default 0)")
    add("--workers", type=_whole_number, metavar="N", help="local processes (default: one a core, for long work)")
    add("--scheduler", metavar="ADDRESS", help="run on a Dask cluster that you trust")
    add("--checkpoint", metavar="NAME", help="keep finished work in NAME.*.resume (default: beside the first output)")


def _study_options(parser: Parser, targets: bool = True, seeded: bool = False) -> None:
    _solver_options(parser, cuts=False)
    _repeated_option(
        parser, "--result", "NAME", "a number to report, such as loss.probability_by (default: the main ones)"
    )
    if targets:
        _repeated_option(parser, "--target", "LIMIT", "a limit of the model, or one like 'loss.probability_by <= 1e-4'")
    parser.add_argument("--out", "-o", action="append", default=[], help="write the table: OUT.csv, .xlsx or .json")
    _execution_options(parser, seeded)
    _output_options(parser, measures="")


def _add_analyze(commands: _Commands) -> None:
    parser = commands.add("analyze", Handler("analysis", "run_analyze"), "compute everything that a model asks for")
    _solver_options(parser)
    _repeated_option(parser, "--observed", "TEST=pass|fail", "a self-test result so far")
    _output_options(parser)


def _add_check(commands: _Commands) -> None:
    parser = commands.add("check", Handler("analysis", "run_check"), "look for mistakes in a model without solving it")
    _model_options(parser, timed=False)
    _max_states_option(parser)
    parser.add_argument("--strict", action="store_true", help="treat a warning as bad input")
    parser.add_argument("--json", action="store_true", help="print the warnings as JSON")


def _add_example(commands: _Commands) -> None:
    summary = "list the shipped examples, or write one into the current folder"
    parser = commands.add("example", Handler("examples", "run_example"), summary)
    parser.add_argument("name", nargs="?", metavar="NAME")
    parser.add_argument("--into", default=".", metavar="FOLDER", help="write there instead")


def _add_export(commands: _Commands) -> None:
    summary = "write a tree, a graph, a table or another tool's format"
    parser = commands.add("export", Handler("analysis", "run_export"), summary)
    of_methods = [name for entry in METHODS for name in entry.exports]
    views = ["tree", "graph", "states", "matrix", "equations", "diagram", *of_methods, "rules", "openpsa"]
    add = parser.add_argument
    add("what", metavar="WHAT", help=f"{', '.join(views)} or prism")
    _solver_options(parser)
    add("--out", "-o", required=True, metavar="OUT", help="the file to write; its extension chooses the format")
    styles = "of a tree: auto, written, factored, flat or binary (two-input gates); of equations: names or numbers"
    add("--style", default="auto", help=styles)
    _language_option(parser)


def _add_simulate(commands: _Commands) -> None:
    summary = "estimate by simulation, with confidence intervals"
    parser = commands.add("simulate", Handler("studies", "run_simulate"), summary)
    _model_options(parser)
    add = parser.add_argument
    add("--runs", type=_whole_number, metavar="N", help="just so many plain histories, and no importance sampling")
    add("--precision", type=float, default=0.1, metavar="R", help="half the interval over the value (default 0.1)")
    add("--confidence", type=float, default=0.95, metavar="C", help="of the intervals (default 0.95)")
    _execution_options(parser, seeded=True)
    _output_options(parser, "at,by,mean")


def _add_compare(commands: _Commands) -> None:
    summary = "set variants (--variant a --variant a+b; by default all) or files side by side"
    parser = commands.add("compare", Handler("studies", "run_compare"), summary)
    _solver_options(parser)
    _output_options(parser)


def _add_sweep(commands: _Commands) -> None:
    summary = "compute results over lists and ranges of parameters and variants"
    parser = commands.add("sweep", Handler("studies", "run_sweep"), summary)
    _study_options(parser)
    forms = "1,2,5 or 0..8 or 0.1..0.9:5 or 1e-6..1e-3:7:log"
    _repeated_option(parser, "--vary", "NAME=VALUES", f"{forms}; NAME may be 'variant'")
    parser.add_argument("--points", metavar="TABLE", help="a CSV file or workbook with a column for each parameter")


def _add_sensitivity(commands: _Commands) -> None:
    summary = "rank the parameters by their effect on each result"
    parser = commands.add("sensitivity", Handler("studies", "run_sensitivity"), summary)
    _study_options(parser, targets=False)
    _repeated_option(parser, "--vary", "NAME", "a parameter (default: all that are not formulas of others)")


def _add_solve_for(commands: _Commands) -> None:
    summary = "find the value of a parameter that just meets a target"
    parser = commands.add("solve-for", Handler("studies", "run_solve_for"), summary)
    _study_options(parser)
    _repeated_option(parser, "--vary", "NAME[=LOW..HIGH]", "the parameter, and the range to search")
    parser.add_argument("--whole", action="store_true", help="try only whole numbers")


def _add_trade_off(commands: _Commands) -> None:
    summary = "weigh cost against risk over combinations of variants"
    parser = commands.add("trade-off", Handler("studies", "run_trade_off"), summary)
    _study_options(parser)
    _repeated_option(parser, "--among", "VARIANT", "a variant to combine (default: all)")
    parser.add_argument("--maximise", action=argparse.BooleanOptionalAction, help="a higher result is better")


def _add_uncertainty(commands: _Commands) -> None:
    summary = "carry the uncertainty of parameters through to the results"
    parser = commands.add("uncertainty", Handler("studies", "run_uncertainty"), summary)
    _study_options(parser, seeded=True)
    parser.add_argument("--samples", type=_whole_number, default=1000, metavar="N", help="how many (default 1000)")


def _add_serve(commands: _Commands) -> None:
    parser = commands.add("serve", Handler("serve", "run_serve"), "open the workbench in a browser")
    add = parser.add_argument
    add("file", nargs="?", metavar="FILE", help="a model, or a folder of models (default: the current folder)")
    add("--port", type=_whole_number, default=0, metavar="N", help="on 127.0.0.1 (default: any that is free)")
    add("--no-browser", action="store_true", help="only print the address")


def _add_schema(commands: _Commands) -> None:
    commands.add("schema", Handler("examples", "run_schema"), "print the JSON Schema of the model file, for editors")


def build_parser() -> Parser:
    description = "Reliability and safety analysis from one model of a system's behaviour."
    parser = Parser(prog="statecut", description=description, epilog=_STATUS)
    parser.add_argument("--version", action="version", version=f"statecut {VERSION}")
    commands = _Commands(parser)
    _add_analyze(commands)
    _add_check(commands)
    _add_example(commands)
    _add_export(commands)
    _add_simulate(commands)
    _add_compare(commands)
    _add_sweep(commands)
    _add_sensitivity(commands)
    _add_solve_for(commands)
    _add_trade_off(commands)
    _add_uncertainty(commands)
    _add_serve(commands)
    _add_schema(commands)
    return parser
