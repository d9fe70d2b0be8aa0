"""Exploring a state graph tells a counter without bound from a long one."""

import pytest

from statecut.kernels import INTERPRETED_STEPS, Kernel
from tests.support import analysed


@pytest.mark.parametrize("then", ["n := n + 1", "n := n - 3", "n := n + x; x := 1 - x", "n := 2 * n + 1"])
def test_a_counter_without_bound_is_named(cli, write, then):
    outcome = cli(
        "check", write(f"state: {{x: 1, n: 0}}\nevents:\n  tick: {{rate: 1, then: {then}}}\nhazards: {{h: n > 5}}")
    )
    assert outcome.status in (2, 3) and "'n'" in outcome.err and "without bound" in outcome.err


def test_a_long_bounded_counter_is_no_runaway():
    assert (
        analysed(
            {"measures": "at"},
            state={"n": 0},
            events={"tick": {"when": "n != 5000", "rate": 1, "then": "n := n + 1"}},
            hazards={"h": "n = 2"},
        ).states
        == 5001
    )


@pytest.mark.parametrize(("bound", "is_large"), [(40, False), (1000, True)])
def test_the_bounds_of_counters_foretell_whether_compiling_pays(cli, write, monkeypatch, bound, is_large):
    expected = []
    monkeypatch.setattr(Kernel, "expect", expected.append)
    model = f"""
        ctmc
        module queues
            x: [0..{bound}];
            y: [0..{bound}];
            [] x < 40 & x + y < 60 -> 1: (x' = x + 1);
            [] y < 40 & x + y < 60 -> 1: (y' = y + 1);
        endmodule
    """
    outcome = cli("analyze", write(model, "queues.sm"), "--hazard", "h=x+y=60", "--time", "1", "--measures", "at")
    assert outcome.status == 0
    assert (max(expected) > INTERPRETED_STEPS) == is_large
