"""Numbers for people, and the catalogues of Ukrainian and Russian."""

import csv
import html
import re
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import statecut
from statecut.outline.locale import speaking
from statecut.outline.numbers import against, number, rounded_down
from statecut.outline.result_texts import event_in_words, label_in_words, worded
from statecut.outline.wording import catalogue, trn
from tests.support import EXAMPLES, example
from tests.support.messages import LANGUAGES, SOURCE, Message, marked_messages

# Names of standards, symbols and keys of the model language, which no language translates.
KEPT = {"statecut", "notice", "cyc", "yaml", "csv", "json", "xlsx", "min", "max", "if", "and", "or", "not", "true"}
KEPT |= {"false", "dt", "dp", "common", "detected", "test", "overhaul", "uses", "out", "of", "order"}


def fields(text):
    return sorted(set(re.findall(r"\{\w+\}", text)))


def read_back(text):
    return float(text.replace(",", ""))


@pytest.mark.parametrize(
    ("value", "english", "ukrainian"),
    [
        (1.20297e-4, "1.20e-4", "1,20e-4"),
        (0.264241, "0.264", "0,264"),
        (19023.4, "19,000", "19\u00a0000"),
        (8760.0, "8760", "8760"),
        (0.9999123456, "0.9999123", "0,9999123"),
        (1234567, "1,234,567", "1\u00a0234\u00a0567"),
    ],
)
def test_numbers(value, english, ukrainian):
    assert number(value) == english
    with speaking("uk"):
        assert number(value) == ukrainian


@given(st.floats(1e-12, 1e5), st.floats(-11, 0), st.sampled_from([-1, 1]))
def test_a_judged_value_is_shown_on_its_own_side_of_the_limit(limit, closeness, side):
    value = limit * (1 + side * 0.5 * 10**closeness)
    assert (read_back(against(value, limit).text) - limit) * side > 0


@given(st.floats(1e-9, 1e9))
def test_a_greatest_allowed_value_is_never_rounded_up(value):
    assert 0.99 * value <= read_back(rounded_down(value).text) <= value * (1 + 1e-12)


@pytest.mark.parametrize("language", LANGUAGES)
def test_no_catalogue_lacks_an_entry(language):
    entries = {Message(entry.msgid, entry.msgid_plural) for entry in catalogue(language, "report")}
    assert entries == set(marked_messages()), "run python -m tests.support.messages"
    assert [entry.msgid for entry in catalogue(language, "results")] == [
        entry.msgid for entry in catalogue(LANGUAGES[0], "results")
    ]


@pytest.mark.parametrize("domain", ["report", "results"])
@pytest.mark.parametrize("language", LANGUAGES)
def test_each_translation_has_the_fields_of_its_message(language, domain):
    foreign_letters = {"uk": "[ыэъё]", "ru": "[іїєґ]"}[language]
    for entry in catalogue(language, domain):
        forms = list(entry.msgstr_plural.values()) or [entry.msgstr]
        assert entry.translated() and len(forms) == (3 if entry.msgid_plural else 1), entry.msgid
        for form in forms:
            assert fields(form) == fields(entry.msgid), entry.msgid
            assert not re.search(foreign_letters, form, re.IGNORECASE), form


def test_plurals():
    with speaking("uk"):
        shown = [trn("{count} state", "{count} states", count) for count in (1, 3, 11, 21, 10**30 + 2)]
    assert [text.split()[-1] for text in shown] == ["стан", "стани", "станів", "стан", "стани"]


@pytest.mark.parametrize("language", LANGUAGES)
def test_every_kind_of_part_is_translated(language):
    def rows(name):
        lines = (SOURCE / "methods" / "prediction" / name).read_text("utf-8").splitlines()
        return csv.DictReader(line for line in lines if not line.startswith("#"))

    kinds = [row["class"].replace("_", " ") for name in ("part_rates.csv", "stand_in_rates.csv") for row in rows(name)]
    for row in rows("handbook/parts_count.csv"):
        family = row["family"].replace("_", " ")
        kinds.append(row["part"] if family == "microcircuit" else f"{family}, {row['part']}")
    with speaking(language):
        assert [worded(kind) for kind in kinds if re.search("[a-z]{3}", worded(kind))] == []


def test_a_sentence_of_a_result_keeps_its_names_and_numbers():
    text = "a.csv, sheet 'relay', row 4: hazard 'low' has no long_run: the state graph is too large: "
    text += "the limit on states is 20,000. Raise the limit with --max-states. Something new."
    with speaking("ru"):
        assert worded(text) == (
            "a.csv, лист «relay», строка 4: для опасности 'low' не вычислено (стационарное значение): "
            "граф состояний слишком велик: предельное число состояний — 20\u00a0000. "
            "Увеличьте предел через --max-states. Something new."
        )
        assert event_in_words("relay") == label_in_words("relay") == "relay"
        assert label_in_words("Common cause: relay: never found") == "Общая причина: relay: не обнаруживается"


def english_words(page, result):
    """Those of the page that the user did not write."""
    page = re.sub(r"<(style|script).*?</\1>", "", page, flags=re.DOTALL)
    text = html.unescape(re.sub(r"<[^>]+>", "\n", page))
    text = re.sub(r"'[^'\n]*'|--[\w-]+|\S*/\S*\.\w+|[0-9a-f]{64}|\w+_\w+", "", text)
    written = " ".join(Path(name).read_text("utf-8") for name in result.provenance.inputs).lower()
    found = {word.lower() for word in re.findall(r"(?<![A-Za-z])[A-Za-z][a-z]+", text)}
    return found - set(re.findall("[a-z]+", written)) - KEPT


@pytest.mark.parametrize("name", sorted(path.stem for path in EXAMPLES.glob("*.yaml")))
def test_an_example_has_no_english_of_ours(name):
    result = example(name)
    statecut.write_report(result, "r.html", language="uk")
    assert english_words(Path("r.html").read_text("utf-8"), result) <= {"crystal"}  # a class, as the model names it


def test_the_language_comes_from_the_model_unless_it_is_given(cli, write):
    path = write("language: ru\nmission_time: 10\ncomponents: {a: {rate: 0.01}}\nhazards: {h: a}")
    russian = cli("analyze", path, "--report", "r.xlsx").out
    assert "Вероятность" in russian and "0,0952" in russian
    assert "Імовірність" in cli("analyze", path, "--language", "uk").out
    assert "0.0952" in cli("analyze", path, "--language", "en").out
    sheet = openpyxl.load_workbook("r.xlsx")["Вероятность"]
    assert any(cell == pytest.approx(0.0951625819640) for row in sheet.values for cell in row)
    assert cli("analyze", path, "--json").json["hazards"]["h"]["methods"]["probability_at"]["kind"].isascii()
    assert cli("export", "tree", path, "-o", "t.svg").status == 0 and "0,0952" in Path("t.svg").read_text("utf-8")
    assert "model.yaml:1" in cli("check", write("language: de")).err


def test_files_for_programs_stay_english(cli, write):
    path = write("language: uk\nmission_time: 1\nparameters: {r: 1}\ncomponents: {a: {rate: r}}\nhazards: {h: a}")
    assert cli("sweep", path, "--vary", "r=0.5,1.5", "--out", "s.csv").status == 0
    assert Path("s.csv").read_text("utf-8-sig").isascii() and "h.probability_at" in Path("s.csv").read_text("utf-8")
