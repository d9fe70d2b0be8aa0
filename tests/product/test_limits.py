"""Past a limit the refusal names it, within a cap on memory and processor time. Below, deep and wide models work."""

import math
import os
import subprocess
import sys
import zipfile
from decimal import Decimal
from pathlib import Path

import pytest

from statecut import limits
from statecut.records import plain
from tests.support import EXAMPLES, ROOT, close, only

resource = pytest.importorskip("resource", reason="this system cannot cap a process")


def capped(*arguments, file_bytes=resource.RLIM_INFINITY, **options):
    """The caps are far above what a refusal needs, and far below what the job would."""

    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
        resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
        resource.setrlimit(resource.RLIMIT_FSIZE, (file_bytes, file_bytes))

    command, environment = (
        [sys.executable, "-B", "-m", "statecut", *arguments],
        {**os.environ, "OPENBLAS_NUM_THREADS": "1"},
    )
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **options}
    done = subprocess.run(command, preexec_fn=cap, env=environment, **options)
    assert "Traceback" not in done.stderr and len(done.stderr) < 2000, done.stderr
    return done


ALIASES = "a0: &a0 [x, x]\n" + "".join(f"a{n}: &a{n} [*a{n - 1}, *a{n - 1}]\n" for n in range(1, 60))
MERGES = "a0: &a0 {x: 1}\n" + "".join(f"a{n}: &a{n} {{<<: [*a{n - 1}, *a{n - 1}]}}\n" for n in range(1, 60))
ENTITIES = '<!ENTITY e0 "x">' + "".join(f'<!ENTITY e{n} "&e{n - 1};&e{n - 1};">' for n in range(1, 60))
SYNCHRONISED = "".join(
    f"module m{n} x{n}: bool; [a] x{n} -> 1: true; [a] !x{n} -> 1: true; endmodule\n" for n in range(40)
)
FLIPS = """
state: {'x[i in 1..40]': 1}
events: {'f[i in 1..40]': {rate: 'i + sum(x[j] for j in 1..40)', then: 'x[i] := 0'}}
"""
CROSSED = """
components: {'x[i in 1..400]': {probability: 0.1}}
hazards: {h: 'all(x[i] or x[mod(i * i, 397) + 1] or x[mod(7 * i, 400) + 1] for i in 1..400)'}
"""
REFUSED = {
    "aliases.yaml": (ALIASES, "STATECUT_MAX_ENTRIES"),
    "merges.yaml": (MERGES, "STATECUT_MAX_ENTRIES"),
    "own_alias.yaml": ("state: &a {x: *a}", "alias"),
    "nested.yaml": ("state: " + "[" * 100_000, "STATECUT_MAX_NESTING"),
    "nested.xml": ("<a>" * 100_000, "STATECUT_MAX_NESTING"),
    "entities.xml": (f"<!DOCTYPE opsa-mef [{ENTITIES}]><opsa-mef>&e59;</opsa-mef>", "entities"),
    "external.xml": ('<!DOCTYPE opsa-mef [<!ENTITY e SYSTEM "other.xml">]><opsa-mef>&e;</opsa-mef>', "entities"),
    "circle.yaml": ("include: [circle.yaml]", "include each other"),
    "indices.yaml": ("state: {'x[i in 1..1e12]': 1}", "STATECUT_MAX_REPETITION"),
    "grid.yaml": ("state: {'x[i in 1..1e5, j in 1..1e5]': 1}", "STATECUT_MAX_REPETITION"),
    "spares.yaml": ("components: {a: {rate: 1, spares: 1e12}}", "STATECUT_MAX_REPETITION"),
    "fast.yaml": ("components: {a: {rate: 1e308}}", "beyond the range"),
    "brief.yaml": ("components: {a: {rate: 1, test_interval: 1e-300}}", "beyond the range"),
    "hopeless.yaml": ("allocation: {mtbf: 1, time: 1e4, devices: {a: {stages: 9}}}", "too near 0 or 1"),
    "power.yaml": ("parameters: {a: 9 ^ 9 ^ 9 ^ 9}", "finite"),
    "squares.yaml": ("parameters: {'a[0]': 3.1, 'a[i in 1..99]': 'a[i - 1] * a[i - 1]'}", "finite"),
    "synchronised.sm": ("ctmc\n" + SYNCHRONISED, "STATECUT_MAX_REPETITION"),
    "states.yaml": (FLIPS + "hazards: {h: 'x[1] = 0'}", "--max-states"),
    "nodes.yaml": (CROSSED, "--max-nodes"),
    "rows.csv": ("Part,Rate (FIT)\n" + "a,1\n" * 1_200_000, "STATECUT_MAX_ROWS"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_refusals(name, write):
    text, word = REFUSED[name]
    done = capped("analyze", write(text, name), "--time=1", "--measures=at", "--max-states=1e5", "--max-nodes=1e6")
    assert done.returncode in (2, 3) and word in done.stderr, done.stderr


def test_a_range_of_designators_is_counted_and_not_listed(write):
    assert "the MTTF 1.00 h" in capped("analyze", write("Designator,Rate (FIT)\nR1-R999999999,1\n", "parts.csv")).stdout


def test_large_files():
    with open("sparse.yaml", "wb") as stream:
        stream.truncate(10**10)
    archive = zipfile.ZipFile("packed.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1)
    with archive, archive.open("xl/sharedStrings.xml", "w") as stream:
        stream.writelines([b" " * 10**6] * 300)
    for name in ("sparse.yaml", "packed.xlsx"):
        assert "STATECUT_MAX_FILE_BYTES" in capped("analyze", name).stderr
    Path("sparse.yaml").unlink()
    with subprocess.Popen(["yes"], stdout=subprocess.PIPE) as endless:
        assert "STATECUT_MAX_FILE_BYTES" in capped("analyze", "/dev/stdin", stdin=endless.stdout).stderr


def test_includes_are_read_once_and_not_too_deep(write):
    for number in range(300):
        write(f"include: [{number + 1}.yaml, {number + 1}.yaml]", f"{number}.yaml")
    write("components: {a: {rate: 1}}\nhazards: {h: a}", "300.yaml")
    assert "STATECUT_MAX_NESTING" in capped("analyze", "0.yaml").stderr
    assert capped("analyze", "110.yaml").returncode == 0


def test_the_page_states_every_limit():
    page = (ROOT / "docs" / "limits.md").read_text(encoding="utf-8")
    assert all(f"| {name.replace('_', ' ')} | {value:,} |" in page for name, value in limits.DEFAULTS.items())


@pytest.mark.parametrize(
    "command",
    [
        ["analyze", "--report", "out.html"],
        ["analyze", "--report", "out.xlsx"],
        ["export", "states", "--out", "out.csv"],
        ["export", "fmea", "--out", "new.csv"],
        ["sweep", "--vary", "lambda_power=1e-5..1e-3:200", "--out", "out.csv"],
    ],
    ids=" ".join,
)
def test_a_full_disk_leaves_the_old_files(command, write):
    old = {write("old", f"out.{kind}"): "old" for kind in ("html", "xlsx", "csv")}
    done = capped(*command, EXAMPLES / "flight_computer.yaml", file_bytes=200)
    assert done.returncode == 2 and "cannot write" in done.stderr, done.stderr
    assert {path: path.read_text() for path in Path().iterdir()} == old


@pytest.mark.parametrize("options", [[], ["--json"]])
def test_output_that_cannot_be_written_is_no_verdict(options):
    reading, writing = os.pipe()
    os.close(reading)
    assert capped("analyze", EXAMPLES / "search.yaml", *options, stdout=writing).returncode == 141
    os.close(writing)
    with open("out.txt", "w") as stream:
        assert capped("analyze", EXAMPLES / "search.yaml", *options, stdout=stream, file_bytes=9).returncode == 2


def tree(gates, chances, form):
    """`gates` maps each name to its kind and inputs, the top first."""
    if form == "dft":
        lines = [f"{name} {kind} {' '.join(inputs)};" for name, (kind, inputs) in gates.items()]
        return "\n".join([f"toplevel {next(iter(gates))};", *lines, *(f"{e} prob={p};" for e, p in chances.items())])
    if form == "yaml":
        lines = [f"  {name}: {f' {kind} '.join(inputs)}" for name, (kind, inputs) in gates.items()]
        parts = [f"  {name}: {{probability: {chance}}}" for name, chance in chances.items()]
        return "\n".join([f"hazards: {{h: {next(iter(gates))}}}", "conditions:", *lines, "components:", *parts])
    events = {name: "".join(f'<event name="{each}"/>' for each in inputs) for name, (_, inputs) in gates.items()}
    lines = [f'<define-gate name="{n}"><{kind}>{events[n]}</{kind}></define-gate>' for n, (kind, _) in gates.items()]
    lines += (f'<define-basic-event name="{e}"><float value="{p}"/></define-basic-event>' for e, p in chances.items())
    return "\n".join(['<opsa-mef><define-fault-tree name="T">', *lines, "</define-fault-tree></opsa-mef>"])


@pytest.mark.parametrize("form", ["yaml", "xml", "dft"])
def test_a_tree_five_thousand_gates_deep(form, write, cli):
    gates = {f"g{n}": ("and" if n % 2 else "or", [f"e{n}", f"g{n + 1}"]) for n in range(5000)}
    chances = {f"e{n}": 0.999 if n % 2 else 1e-4 for n in range(5000)} | {"g5000": 0.5}
    expected = 0.5
    for number in reversed(range(5000)):
        expected = 0.999 * expected if number % 2 else 1e-4 + (1 - 1e-4) * expected
    outcome = cli(
        "analyze",
        write(tree(gates, chances, form), f"t.{form}"),
        "--time=1",
        "--json",
        *["--report=r.html"] * (form == "xml"),
    )
    (found,) = outcome.json["hazards"].values()
    assert found["probability_at"] == close([expected]) and found["cut_set_count"] == 2501


def test_an_or_of_fifty_thousand_events(solve):
    chances = {f"e{n}": 1e-7 for n in range(50_000)}
    result = solve(tree({"top": ("or", list(chances))}, chances, "xml"), "t.xml")
    found = only(result)
    assert result.states == 2**50_000 == Decimal(plain(result.states)) and isinstance(plain(result.states), str)
    assert found.probability_at == close((-math.expm1(50_000 * math.log1p(-1e-7)),)) and found.cut_set_count == 50_000
    assert found.importance["e7"].fussell_vesely == close((1e-7 / found.probability_at[0],))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("m.yaml", "components: {a: {rate: 1}}\nhazards:\n  h: " + "not (" * 5000 + "a" + ")" * 5000),
        ("m.yaml", "components: {a: {rate: " + "1 * " * 5000 + "1}}\nhazards: {h: a}"),
        (
            "m.sm",
            'ctmc module m x: [0..1]; [] x=0 -> 1: (x\'=1); endmodule label "h" = '
            + "!(" * 5000
            + "x=1"
            + ")" * 5000
            + ";",
        ),
    ],
    ids=["brackets", "product", "prism"],
)
def test_deep_expressions(solve, name, text):
    assert only(solve(text, name, times=1)).probability_at == close((-math.expm1(-1),))
