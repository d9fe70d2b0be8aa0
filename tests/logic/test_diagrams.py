"""Decision diagrams count what is too large to list, up to their limit."""

from tests.support import analysed, close, only


def test_cut_sets_are_counted_without_listing():
    formula = "all(any(e[i, j] for j in 1..5) for i in 1..20)"
    hazard = only(analysed(components={"e[i in 1..20, j in 1..5]": {"probability": 0.1}}, hazards={"h": formula}))
    assert hazard.probability_at == (close((1 - 0.9**5) ** 20),)
    assert (hazard.cut_set_orders, len(hazard.cut_sets)) == ({20: 5**20}, 1000)
    assert hazard.cut_sets[0].share_of_sum == (close(5.0**-20),) and hazard.logic.endswith("more)")


def test_the_limit_on_nodes(cli, write):
    path = write("components:\n  c[i in 1..40]: {probability: 0.1}\nhazards:\n  h: atleast(20, c[i] for i in 1..40)")
    outcome = cli("analyze", path, "--time", 1, "--measures", "at", "--max-nodes", 100)
    assert outcome.status == 3 and "--max-nodes" in outcome.err
