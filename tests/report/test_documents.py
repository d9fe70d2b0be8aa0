"""PDF and Word files, and figures as PDF and PNG."""

import importlib.util
import re
import zipfile
from pathlib import Path

import docx
import pypdf
import pytest

import statecut
from statecut.report.documents import document
from statecut.report.printed.layout import laid_out, pictures_of
from statecut.report.printed.pictures import smallest_font
from tests.support import EXAMPLES, analysed, example

MARKUP = '#read("/x") *b* _i_ $x$ <w:p/> &amp; @ref \\ ] {page} // c'
SMALL = {"mission_time": 10, "parameters": {"r": 0.01}, "components": {"a": {"rate": "r"}}, "hazards": {"h": "a"}}


def pages_of(path):
    return [" ".join(page.extract_text().replace("\u200b", "").split()) for page in pypdf.PdfReader(path).pages]


def word_text(path):
    return " ".join(text.text or "" for text in docx.Document(path).element.xpath("//w:t"))


def large_tree():
    formula = "any(all(e[i, j] for j in 1..4) for i in 1..12)"
    return analysed(components={"e[i in 1..12, j in 1..4]": {"rate": 1, "label": "Unit {i}"}}, hazards={"h": formula})


@pytest.mark.parametrize("language", ["en", "uk"])
@pytest.mark.parametrize("name", ["radar_receiver", "uav"])
def test_a_safety_case_is_short_and_numbered(name, language):
    statecut.write_report(example(name), "r.pdf", language=language)
    pages = pages_of("r.pdf")
    assert len(pages) <= 30
    footer = {"en": "Page {} of {}", "uk": "Сторінка {} з {}"}[language]
    assert all(footer.format(number, len(pages)) in page for number, page in enumerate(pages, 1))
    assert not re.search(r"_per_hour|probability_(at|by)|mean_time_to", " ".join(pages))


def test_page_one_has_the_control_data_the_verdicts_and_their_drivers():
    statecut.write_report(example("radar_receiver"), "r.pdf")
    first, second, *others = pages_of("r.pdf")
    assert all(text in first for text in ("RR-SSA-001", "Every limit is met", "5.94e-7", "high_beam, monitor"))
    assert "Contents" in second and "RR-SSA-001, rev. A" in second
    assert " ".join(others).count("Latent: monitor") == 1
    assert any(page.mediabox.width > page.mediabox.height for page in pypdf.PdfReader("r.pdf").pages)


@pytest.mark.parametrize("name", ["uav", "radar_receiver", "shutdown_loop", "tank_farm", "telemetry"])
def test_no_text_of_a_figure_is_under_7_points(name):
    shown = document(example(name))
    pictures = pictures_of(laid_out(shown.title, shown.subtitle, shown.sections, shown.title_block))
    assert pictures and min(picture.scale * smallest_font(picture.svg) for picture in pictures) >= 6.99


def test_transfers_are_links_and_give_their_page():
    statecut.write_report(large_tree(), "r.pdf")
    reader = pypdf.PdfReader("r.pdf")
    pages = pages_of("r.pdf")
    sheets = [number for number, page in enumerate(pages, 1) if "Fault tree, sheet" in page]
    named = {int(page) for number in sheets for page in re.findall(r"p\. (\d+)", pages[number - 1])}
    assert len(sheets) > 1 and named == set(sheets)
    assert all(reader.pages[number - 1].annotations for number in sheets)


def test_a_long_table_repeats_its_header_in_the_appendix():
    components = {"e[i in 1..150]": {"rate": 1e-3}}
    statecut.write_report(analysed({"measures": "at"}, components=components, hazards={"h": "any(e)"}), "r.pdf")
    listing = [page for page in pages_of("r.pdf") if "rate 0.001 /h" in page]
    assert len(listing) > 1 and "Appendix A" in listing[0] and all("Behaviour" in page for page in listing)


def test_the_paper():
    statecut.write_report(analysed(**SMALL, document={"paper": "Letter"}), "r.pdf")
    assert list(map(round, pypdf.PdfReader("r.pdf").pages[0].mediabox[2:])) == [612, 792]
    with pytest.raises(statecut.ModelError, match="no paper"):
        analysed(**SMALL, document={"paper": "B7"})


def test_the_word_file_has_real_styles_tables_and_fields():
    statecut.write_report(example("radar_receiver"), "r.docx")
    word = docx.Document("r.docx")
    headings = [line.text for line in word.paragraphs if line.style.name == "Heading 1"]
    assert headings[:2] == ["Summary", "Model and assumptions"]
    assert "5.94e-7" in [cell.text for cell in word.tables[1].rows[1].cells]
    assert len(word.element.xpath("//w:tblHeader")) == len(word.tables) - 1
    codes = " ".join(code.text for code in word.element.xpath("//w:instrText"))
    assert all(code in codes for code in ("TOC", "SEQ Table", "SEQ Figure", "PAGEREF"))
    media = [Path(name).suffix for name in zipfile.ZipFile("r.docx").namelist() if "media/" in name]
    assert media.count(".svg") == media.count(".png") == len(word.inline_shapes) > 0


def test_an_edited_word_file_is_kept():
    result = analysed(**SMALL)
    statecut.write_report(result, "r.docx")
    assert statecut.write_report(result, "r.docx") == ()
    edited = docx.Document("r.docx")
    edited.add_paragraph("My remark")
    edited.core_properties.last_modified_by = "A reviewer"
    edited.save("r.docx")
    assert "r.before-1.docx" in statecut.write_report(result, "r.docx")[0]
    assert "My remark" in word_text("r.before-1.docx")


@pytest.mark.parametrize("kind", ["pdf", "docx"])
def test_markup_stays_text(kind):
    components = {"a": {"rate": 1, "label": MARKUP.replace("{page}", ""), "source": MARKUP}}
    result = analysed(name=MARKUP, document={"number": MARKUP}, components=components, hazards={"h": "a"})
    statecut.write_report(result, f"r.{kind}")
    text = " ".join(pages_of("r.pdf")) if kind == "pdf" else word_text("r.docx")
    assert text.replace(" ", "").count(MARKUP.replace(" ", "")) >= 3


@pytest.mark.parametrize("kind", ["pdf", "docx"])
def test_a_character_that_no_font_has_is_named(kind):
    result = analysed(components={"a": {"rate": 1, "label": "Pump \U000f0123"}}, hazards={"h": "a"})
    (note,) = statecut.write_report(result, f"r.{kind}")
    assert "U+F0123" in note
    assert kind == "docx" or "[U+F0123]" in " ".join(pages_of("r.pdf"))


@pytest.mark.parametrize("language", ["en", "ru"])
@pytest.mark.parametrize(
    "command",
    [
        ("compare", "--variant", "better"),
        ("simulate", "--runs", 200),
        ("sweep", "--vary", "r=0.01,0.02,0.03"),
        ("sensitivity",),
        ("solve-for", "--vary", "r=1e-4..1"),
        ("trade-off",),
        ("uncertainty", "--samples", 20),
    ],
    ids=lambda command: command[0],
)
def test_every_kind_of_result_is_a_document(cli, write, command, language):
    path = write("""
        mission_time: 10
        parameters: {r: {uniform: {min: 0.01, max: 0.02}}}
        components: {a: {rate: r}}
        hazards: {h: a}
        requirements: {low: h.probability_at <= 0.5}
        variants: {better: {cost: 1, components: {a: {rate: r / 2}}}}
    """)
    outcome = cli(command[0], path, *command[1:], "--language", language, "--report", "r.pdf", "--report", "r.docx")
    assert outcome.status == 0, outcome.err
    for text in (" ".join(pages_of("r.pdf")), word_text("r.docx")):
        words = set(re.findall(r"[A-Za-z][a-z]{3,}", re.sub(r"--\S+|'[\w ]+'|\S*[0-9]\S*", "", text)))
        assert (
            ("Provenance" in words)
            if language == "en"
            else words <= {"Statecut", "model", "yaml", "better", "requirements"}
        )


@pytest.mark.parametrize(
    ("what", "name", "text"),
    [
        ("tree", "flight_computer", "Kalman"),
        ("event-tree", "tank_farm", "overfill"),
        ("flowchart", "search", "Start"),
        ("function-tree", "radar_receiver", "Process video"),
    ],
)
def test_figures(cli, what, name, text):
    for kind in ("pdf", "png"):
        assert cli("export", what, EXAMPLES / f"{name}.yaml", "-o", f"f.{kind}").status == 0
    assert text in " ".join(pages_of("f.pdf"))
    assert Path("f.png").read_bytes().startswith(b"\x89PNG")


def test_without_the_extra_the_error_says_how_to_install_it(cli, monkeypatch):
    find_spec = importlib.util.find_spec
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None if name == "typst" else find_spec(name))
    outcome = cli("analyze", EXAMPLES / "uav.yaml", "--report", "r.pdf")
    assert outcome.status == 2 and "[documents]" in outcome.err and not outcome.out


def test_a_study_shows_its_limit_and_the_digits_that_decide(cli, write):
    path = write("""
        mission_time: 1
        parameters: {p: 1e-5}
        components: {a: {probability: p}}
        hazards: {h: a}
        requirements: {safe: h.probability_at <= 5e-5}
    """)
    assert "5.001e-5 5.001e-5" in " ".join(cli("sweep", path, "--vary", "p=4.999e-5,5.001e-5").out.split())
    assert cli("solve-for", path, "--vary", "p", "--report", "r.pdf").status == 0
    first, *others = pages_of("r.pdf")
    assert "p must be at most" in first and "at 1 h at most 5e-5" in " ".join(others)


def test_page_one_says_that_a_value_is_only_bounded():
    model = statecut.build(
        mission_time=100,
        state={"x[i in 1..12]": 1},
        events={"e[i in 1..12]": {"when": "x[i] = 1", "rate": "1e-4 * i * (13 - sum(x))", "then": "x[i] := 0"}},
        hazards={"h": "sum(x) <= 9"},
        requirements={"safe": "h.probability_at <= 0.9"},
    )
    statecut.write_report(statecut.analyze(model, measures="at", max_states=2000, tolerance=0.9), "r.pdf")
    assert "proved to lie from" in pages_of("r.pdf")[0] and "middle of proved bounds" in pages_of("r.pdf")[0]


def test_an_event_tree_of_many_barriers_can_be_read():
    names = [f"barrier_{number}" for number in range(20)]
    sequences = {f"s{number}": {"fails": names[:number], "works": names[number : number + 1]} for number in range(21)}
    tree = {"barriers": {name: {"when": f"a[{number}]", "label": "It holds"} for number, name in enumerate(names)}}
    components = {"a[i in 0..19]": {"probability": 0.5}}
    shown = document(analysed(components=components, event_trees={"t": {**tree, "sequences": sequences}}))
    pictures = pictures_of(laid_out(shown.title, shown.subtitle, shown.sections, shown.title_block))
    assert all(each.scale * smallest_font(each.svg) >= 6.99 and "20. barrier_19" in each.svg for each in pictures)
