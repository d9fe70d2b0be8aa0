"""With every pair of features, the reliability and the failure density follow the oracle's first passage."""

import pytest

import statecut
from tests.oracles.pairs.brute_force import Oracle
from tests.pairs.features import all_cases
from tests.pairs.writing import Writer

STEP = 1e-4  # relative, of the difference that stands for the density


@pytest.mark.parametrize("case", all_cases(), ids=str)
def test_life(case):
    model = case.draw()
    time = 0.9371 * max(model.times)  # at which no test or phase falls
    try:
        built = statecut.build(Writer(model, "h").sections(None))
        passage = statecut.analyze(built, times=time, measures="by").hazards["loss"]
    except statecut.StatecutError:
        pytest.skip("it has no first passage, which test_pairs holds to the list of refusals")
    try:
        found = statecut.analyze(built, times=time, measures="hazard-rate").hazards["loss"]
    except statecut.UndefinedError as refusal:
        assert "no constant rates" in refusal.cause and "ends of phases" in passage.methods["probability_by"].solver
        return
    oracle = Oracle(model)
    before, after = (oracle.probability_by(time * (1 + side * STEP)) for side in (-1, 1))
    noise = (oracle.error + 1e-14) * after / (STEP * time)
    assert found.reliability[0] == pytest.approx(1 - passage.probability_by[0], rel=1e-9, abs=1e-14)
    assert found.density[0] == pytest.approx((after - before) / (2 * STEP * time), rel=1e-5, abs=noise)
