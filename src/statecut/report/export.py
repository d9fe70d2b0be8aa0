"""Writes one view of a model: a drawing, a table or another tool's format. The file's extension chooses the format."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path

from statecut import limits
from statecut.analysis.measures.details import Details
from statecut.analysis.solving.parts import require_untimed
from statecut.catalogue import METHODS
from statecut.errors import LimitError, ModelError, nearest
from statecut.formats import chains, files
from statecut.formats.csv_writer import csv_lines
from statecut.formats.xlsx_writer import keep_if_edited, workbook
from statecut.markov.chain import Chain
from statecut.methods.lookup import presentation_class
from statecut.methods.presentation import PICTURE_FORMATS, Export, ExportJob
from statecut.outline.drawings import graphs, svg
from statecut.outline.locale import ENGLISH, speaking
from statecut.report.documents import format_of, protect_inputs
from statecut.report.extra import require_extra
from statecut.report.sections.frame import own_chain
from statecut.result import Result

_DRAWN_STATES = 200
_EQUATION_STYLES = ("auto", "names", "numbers")


def _chain_details(job: ExportJob) -> Details:
    """The system whose graph is meant: the model's own, or else one that a method has made."""
    own = job.result.details
    generated = None if own.system.variables else own_chain(job.result)
    if generated is None:
        return own
    generated.times = own.times
    return generated


def _plain_chain(job: ExportJob) -> Chain:
    whole = _chain_details(job).whole()
    require_untimed(whole.system, whole.group, "one matrix of rates")
    return whole.graph.chain


def _rules(job: ExportJob) -> Iterable[str]:
    from statecut.formats.rule_writer import rule_rows

    details = own_chain(job.result) or job.result.details
    return csv_lines(rule_rows(details.system, job.notes))


def _tree_table(job: ExportJob) -> Iterable[str | bytes]:
    from statecut.formats.tree_writer import tree_sheet

    sheet = tree_sheet(job.result.details, job.hazard, job.style, job.notes)
    return [workbook([sheet])] if job.format == "xlsx" else csv_lines([sheet.headers, *sheet.rows])


def _tree(job: ExportJob) -> Iterable[str | bytes]:
    from statecut.outline.drawings.fault_tree import tree_pages

    if job.format in ("csv", "xlsx"):
        return _tree_table(job)
    tree = job.result.fault_tree(job.hazard, job.style, basis="verdict")
    job.notes.extend(tree.notes)
    if job.format == "dot":
        return [graphs.tree_dot(tree)]
    return tree_pages(tree).pages


def _graph(job: ExportJob) -> Iterable[str]:
    details = _chain_details(job)
    size = details.whole().size
    if job.format != "dot" and size > _DRAWN_STATES:
        raise LimitError(
            f"{size:,} states are too many to draw: the limit is {_DRAWN_STATES}", remedy="Write a .dot file instead."
        )
    limits.require("rows", size, f"{size:,} states are too many for a DOT file")
    return job.drawn(graphs.state_graph_dot(details))


def _diagram(job: ExportJob) -> Iterable[str]:
    from statecut.outline.drawings.block_diagram import block_diagram_dot, block_diagram_svg

    system = job.result.details.system
    name = job.hazard or ""
    if not name and len(system.diagrams) == 1:
        name = next(iter(system.diagrams))
    if name not in system.diagrams:
        raise ModelError("say which block diagram, with --hazard", remedy=nearest(name, system.diagrams))
    draw = block_diagram_dot if job.format == "dot" else block_diagram_svg
    return [draw(system, name)]


def _openpsa(job: ExportJob) -> Iterable[str]:
    from statecut.formats.openpsa.writer import write_openpsa

    return [write_openpsa(job.result.details, job.result.event_trees, job.style, job.notes)]


def _prism(job: ExportJob) -> Iterable[str]:
    from statecut.formats.prism.writer import write_prism

    return write_prism(_chain_details(job).engine, job.notes)


def _states(job: ExportJob) -> Iterable[str]:
    return csv_lines(chains.state_rows(_chain_details(job)))


def _matrix(job: ExportJob) -> Iterable[str]:
    return chains.matrix_market(_plain_chain(job), job.result.time_unit)


def _equations(job: ExportJob) -> Iterable[str]:
    from statecut.analysis.measures.named_rates import named_rates
    from statecut.formats.equations import equations

    if job.style not in _EQUATION_STYLES:
        raise ModelError(f"equations have no style '{job.style}'", remedy=nearest(job.style, _EQUATION_STYLES))
    chain = _plain_chain(job)
    named = None if job.style == "numbers" else named_rates(_chain_details(job), job.notes)
    return equations(chain, job.result.time_unit, job.format == "tex", named, with_numbers=job.style != "names")


_EXPORTS = {
    "tree": Export((*PICTURE_FORMATS, "dot", "csv", "xlsx"), _tree),
    "graph": Export((*PICTURE_FORMATS, "dot"), _graph),
    "states": Export(("csv",), _states),
    "matrix": Export(("mtx",), _matrix),
    "equations": Export(("txt", "tex"), _equations),
    "diagram": Export((*PICTURE_FORMATS, "dot"), _diagram),
    "rules": Export(("csv",), _rules),
    "openpsa": Export(("xml",), _openpsa),
    "prism": Export(("sm", "prism"), _prism),
}


def export_names() -> list[str]:
    names = list(_EXPORTS)
    for entry in METHODS:
        names += entry.exports
    return names


def export_named(what: str) -> Export:
    if what in _EXPORTS:
        return _EXPORTS[what]
    for entry in METHODS:
        if what in entry.exports:
            return presentation_class(entry).exports[what]
    raise ModelError(f"there is no export '{what}'", remedy=nearest(what, export_names()))


def export_format(what: str, path: Path) -> str:
    kind = format_of(path, export_named(what).formats, f"the export '{what}'")
    require_extra(kind)
    return kind


def _picture(job: ExportJob, pages: list[str]) -> str | bytes:
    """A PDF has a page for each. In the other formats they stand below each other."""
    if job.format == "svg":
        return svg.stacked(job.result.name, pages)
    from statecut.report.printed.typesetting import figures

    if job.format == "pdf":
        return figures(pages, "pdf", job.notes)[0]
    if len(pages) > 1:
        job.notes.append(f"the {len(pages)} sheets stand below each other in one picture. A PDF has a page for each.")
    return figures([svg.stacked(job.result.name, pages)], "png", job.notes)[0]


def export(
    result: Result,
    what: str,
    path: str | os.PathLike[str],
    *,
    hazard: str | None = None,
    style: str = "auto",
    language: str | None = None,
) -> tuple[str, ...]:
    """Writes one view of the analysed model, and returns what its reader should know about it.

    Drawings are in the `language`, by default the model's. Files that programs read are always in English.
    """
    chosen = export_named(what)
    target = Path(path)
    job = ExportJob(result, target, export_format(what, target), hazard, style, notes=[])
    title_block = result.provenance.title_block.in_language(language)
    if title_block.language != ENGLISH and job.format in ("xlsx", "csv"):
        job.notes.append("this table stays in English, so that it can be read back. --report NAME.xlsx is translated.")
    if chosen.writes_itself:
        chosen.write(job)
        return tuple(job.notes)
    protect_inputs(job.path, result.provenance.inputs)
    if job.format in (*PICTURE_FORMATS, "dot"):
        with speaking(title_block.language):
            pieces: Iterable[str | bytes] = list(chosen.write(job))
    else:
        pieces = chosen.write(job)
    if job.format in PICTURE_FORMATS:
        pieces = [_picture(job, list(map(str, pieces)))]
    with files.replacing(job.path, lambda: job.notes.extend(keep_if_edited(job.path))) as stream:
        for piece in pieces:
            stream.write(piece if isinstance(piece, bytes) else piece.encode("utf-8", "replace"))
    return tuple(job.notes)
