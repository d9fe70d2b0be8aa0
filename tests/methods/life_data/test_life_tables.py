"""Tables of lives as people keep them all give the fit of the same rows typed into the model."""

import numpy as np
import pytest

import statecut
from tests.support import close

LIVES = [(120, True), (340, True), (410, False), (560, True), (800, False), (800, False), (950, True)]
TYPED = [{"time": time, "status": "failed" if failed else "running"} for time, failed in LIVES]
INSPECTED = [{"to": 100, "count": 2}, {"from": 100, "to": 300, "count": 5}, {"from": 300, "count": 9}]


def typed(rows):
    return statecut.analyze(statecut.build(life_data={"x": {"rows": rows, "distribution": "weibull"}})).life_data["x"]


@pytest.fixture
def read(write, solve):
    def result(table, options=""):
        write(table, "lives.csv")
        return solve(f"life_data: {{x: {{file: lives.csv, distribution: weibull, {options}}}}}")

    return result


def table(header, failed, running):
    rows = (each.format(time=time, days=time / 24, row=row) for row, (time, is_failed) in enumerate(LIVES, 1)
            for each in [failed if is_failed else running])  # fmt: skip
    return "\n".join([header, *rows]) + "\n"


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (table("Hours,Status", "{time},F", "{time},S"), ""),
        (table("Serial,Operating time (h),State", "A{row},{time},Failed", "A{row},{time},In service"), ""),
        (table("No,Age (days),Censored", "{row},{days},0", "{row},{days},1"), ""),
        (table("Time [h],Failed", "{time},yes", "{time},no"), ""),
        (table("Time [h],Failed?", "{time},x", "{time},"), ""),
        (table("time,event", "{time},1", "{time},0"), ""),
        (table("Time (h),Censor", "{time},F", "{time},C"), ""),
        (table("Hours,Status", "{time},1", "{time},0"), "failed: 1"),
        (table("Hours,Status", "{time},burnt", "{time},removed"), "running: removed"),
        (table("Hours", "{time}", "{time}+"), ""),
        (table("Hours,Remarks", "{time},failed", "{time},still running"), ""),
        (table("Kilocycles,Status", "{time},F", "{time},S"), "unit: 1 h"),
        (table("Hours,Failures,Suspensions", "{time},1,0", "{time},0,1"), ""),
        (table("Наработка, ч;Состояние", "{time},0;отказ", "{time},0;работает"), ""),
        (table("Last inspected,State F or S,State End Time (h)", ",F,{time}", "{time},S,{time}"), ""),
        (table("Cycles,Status", "{days},F", "{days},S"), "unit: 24 h"),
        (table("Returns 2024\n\nHours,Status,Qty", "{time},F,1", "{time},S,1") + "Total,,7\n", ""),
        (table("A,B", "{time} h,F", "{time} h,S"), "columns: {time: A, status: B}"),
    ],
)
def test_times_and_statuses(read, text, options):
    assert read(text, options).life_data["x"].parameters == close(typed(TYPED).parameters)


@pytest.mark.parametrize(
    "text",
    [
        "From (h),To (h),Count\n,100,2\n100,300,5\n300,,9\n",
        "Start (hours),End,Number of units\n0,100,2\n100,300,5\n300,inf,9\n",
        "Hours,Count\n<100,2\n100-300,5\n>300,9\n",
        "Lower (h),Upper (h),Type,Frequency\n,100,left,2\n100,300,interval,5\n300,,right,9\n",
        "From (h),To (h),Failures,Survivors\n0,100,2,0\n100,300,5,9\n",
    ],
)
def test_inspections(read, text):
    assert read(text).life_data["x"].log_likelihood == close(typed(INSPECTED).log_likelihood)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (table("Hours,Status", "{time},1", "{time},0"), "B2.*could mean"),
        (table("Hours,Censor", "{time},1", "{time},0"), "could mean"),
        (table("Hours,Failed/Censored", "{time},1", "{time},0"), "could mean"),
        (table("Hours,Status", "{time},C", "{time},S"), "could mean"),
        (table("Hours,Status", "{time},F", "{time},R"), "B4.*could mean"),
        (table("Hours,Status", "{time},F", "{time},"), "row 4.*blank"),
        (table("Hours,Code", "{time},a", "{time},b"), "not understood"),
        (table("Hours,Status", "-{time},F", "{time},S"), "A2.*negative"),
        (table("Hours,Status", "0,F", "{time},S"), "A2.*time 0"),
        (table("Hours,Status", ",F", "{time},S"), "no time"),
        (table("Hours,Status,Count", "{time},F,1.5", "{time},S,1"), "C2.*number of units"),
        (table("Cycles,Status", "{time},F", "{time},S"), "not in a unit of time"),
        (table("Start,Stop,Event", "10,{time},1", "20,{time},0"), "no header row|not understood"),
        (table("Entry age (h),Hours,Status", "1{row},{time},F", "2{row},{time},S"), "not understood|both give"),
        (table("Number,Hours,Status", "10{row}7,{time},F", "10{row}9,{time},S"), "not understood"),
        ("Total hours,Failures\n2552000,5\n900000,2\n", "hours: 3452000 h, failures: 7"),
        ("Site,Hours,Failures\nA,876000,2\nB,876000,3\nC,800000,0\n", "sums over many units"),
        ("Units,Hours,Failures\n100,8760,1\n50,17520,1\n200,4000,0\n", "not clear what the count"),
        ("Hours,Failures,Survivors\n100,1,19\n250,2,15\n400,3,12\n", "or all those that were left"),
        (table("Hours,Failure free?", "{time},no", "{time},yes"), "could mean"),
        ("Hours;Status\n9.100;F\n23.800;F\n41.000;S\n", "two ways"),
        ("From (h),To (h)\n300,100\n100,200\n", "A2.*ends before"),
    ],
)
def test_what_is_in_doubt_is_refused(read, text, words):
    with pytest.raises(statecut.ModelError, match=f"(?s){words}"):
        read(text)


def test_what_is_assumed_is_said(read):
    warnings = "\n".join(read(table("Time", "{time}", "{time}")).warnings)
    assert "taken to be in h" in warnings
    assert "every unit is taken to have failed" in warnings


def long_table(delimiter, mark):
    generator = np.random.default_rng(1)
    lives = np.round(50 * generator.weibull(1.7, 5000) + 0.01, 3)
    rows = [{"time": f"{min(life, 60)} d", "status": "F" if life < 60 else "S"} for life in lives.tolist()]
    lines = [f"U{n};{row['time'][:-2].replace('.', mark)};{row['status']}" for n, row in enumerate(rows)]
    return rows, [line.replace(";", delimiter) for line in ["Serial;Age (days);Status", *lines]]


@pytest.mark.parametrize(("delimiter", "mark"), [(",", "."), (";", ",")])
def test_the_bulk_of_a_long_table_is_read_like_the_rest(read, delimiter, mark):
    rows, lines = long_table(delimiter, mark)
    lines[2500:2500] = [lines[0], "# moved to another site", f"U{delimiter}48 h{delimiter}F"]
    result = read("\n".join(lines))
    assert result.tables[0].rows == 5001
    assert result.life_data["x"].parameters == close(typed([*rows, {"time": 48, "status": "F"}]).parameters)


@pytest.mark.parametrize(
    ("line", "words"), [("U,0,F", "B3001.*time 0"), ("U,5,R", "C3001.*could"), ("U,-5,S", "B3001")]
)
def test_a_fault_in_the_bulk_has_its_cell(read, line, words):
    _, lines = long_table(",", ".")
    lines[3000] = line
    with pytest.raises(statecut.ModelError, match=f"(?s){words}"):
        read("\n".join(lines))


def test_a_wide_table(read):
    text = table("Serial,Hours,Status,Units,Remarks", "A{row},{time},F,1,seen", "B{row},{time},S,1,seen")
    plain = table("Hours,Status", "{time},F", "{time},S")
    assert [each.parameters for each in read(text).life_data.values()] == [
        each.parameters for each in read(plain).life_data.values()
    ]


@pytest.mark.parametrize(
    "text",
    [
        "Hours,Cumulative failures,Suspended\n100,1,0\n250,3,0\n400,6,14\n",
        "Hours,Failures,Survivors\n100,1,19\n250,2,17\n400,3,14\n",
        "Hours,Failures,Remaining\n100,1,19\n250,2,17\n400,3,14\n",
        "time,n.risk,n.event,n.censor\n100,20,1,0\n250,19,2,0\n400,17,3,14\n",
        "Hours;Status;Anzahl\n100;F;1\n250;F;2\n400;F;3\n400;S;14\n",
    ],
)
def test_tables_of_counts(read, text):
    rows = [{"time": time, "status": "F", "count": count} for time, count in ((100, 1), (250, 2), (400, 3))]
    expected = typed([*rows, {"time": 400, "status": "S", "count": 14}])
    assert read(text).life_data["x"].parameters == close(expected.parameters)
