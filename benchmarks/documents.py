"""A report of about a hundred pages as PDF and DOCX, beside the same report as HTML."""

from __future__ import annotations

import pypdf

from benchmarks.harness import heading, row, scratch, statecut

HAZARDS = 44
MODEL = f"""
mission_time: 10
components:
  unit[h in 1..{HAZARDS}, i in 1..5, j in 1..3]: {{rate: 1e-3 * i * j, label: "Channel {{j}} of stage {{i}}"}}
hazards:
  loss[h in 1..{HAZARDS}]: any(all(unit[h, i, j] for j in 1..3) for i in 1..5)
"""


def main() -> None:
    heading("A long report", "Language", "Pages", "PDF (s)", "DOCX (s)", "HTML (s)")
    scratch("long.yaml").write_text(MODEL, encoding="utf-8")
    for language in ("en", "uk"):
        arguments = ("analyze", scratch("long.yaml"), "--language", language, "--report")
        runs = [statecut(*arguments, scratch(f"long.{kind}"), repeat=2) for kind in ("pdf", "docx", "html")]
        row(language, len(pypdf.PdfReader(scratch("long.pdf")).pages), *(run.seconds for run in runs))
