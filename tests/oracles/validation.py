"""Published values beside ours. The tests check each row, and that docs/validation.md shows these tables.

`python -m tests.oracles.validation` refreshes that page.
"""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

import statecut
from statecut.methods.diagnosis.published import outcomes
from tests.support import CASES, ROOT, analysed, example, only

PAGE = ROOT / "docs" / "validation.md"
PUBLISHED_PLAYBACK = {
    "as designed": "0.9693, 323.735",
    "no retries": "0.966, 323.73",
    "slower acquisition": "0.9509, 324.576",
    "slower framing": "0.9691, 324.208",
    "slower transmission": "0.9683, 324.638",
}


class Row(NamedTuple):
    """`reference` is the independently recomputed value, which ours must equal to its last digit."""

    case: str
    published: str
    reference: str
    computed: object

    def shown(self):
        """Ours, to the digits of the reference."""
        values = self.computed if isinstance(self.computed, list | tuple) else [self.computed]
        return ", ".join(_like(text, value) for text, value in zip(self.reference.split(", "), values, strict=True))


def _like(reference, value):
    if isinstance(value, str):
        return value
    mantissa, _, exponent = reference.partition("e")
    return f"{value / 10 ** int(exponent or 0):.{len(mantissa.partition('.')[2])}f}" + f"e{exponent}" * bool(exponent)


def chances(hazard):
    return [cut.probability_at[0] for cut in hazard.cut_sets]


def state_graphs() -> Iterator[Row]:
    logic = "V7 or (V1 and V2) or (V3 and V4) or (V5 and V6)"
    yield Row("Four modules, logic function", "the same", logic, only(example("four_modules")).logic)
    none = only(example("five_modules", parameters={"repair_limit": 0}, times=10))
    yield Row("Five modules, no repair, 10 h", "0.155, 0.0609, 0.0609", "0.155, 0.0609, 0.0609", chances(none))
    yield Row(
        "Their shares of the sum, %",
        "55.96, 22.02, 22.02",
        "55.96, 22.02, 22.02",
        [100 * cut.share_of_sum[0] for cut in none.cut_sets],
    )
    free = {
        "components": {"m[i in 1..5]": {"rate": 0.05, "repair_rate": 0.1}},
        "hazards": {"h": "m[5] and (m[4] or m[3] and (m[1] or m[2]))"},
    }
    yield Row(
        "Unlimited repair, long run",
        "0.111, 0.037, 0.037",
        "0.111111, 0.037037, 0.037037",
        chances(only(analysed({"times": 1e4}, **free))),
    )
    yield Row("The first of them at 30 h", "0.109", "0.108656", chances(only(analysed({"times": 30}, **free)))[0])
    limited = [example("five_modules", parameters={"repair_limit": n}, measures="at") for n in (2, 6, 30)]
    yield Row("States with 2, 6 and 30 repairs", "96, 224, 992", "96, 224, 992", [result.states for result in limited])
    failed = [r.details.whole().evaluate([r.details.hazard(None).hazard.term], None)[0].sum() for r in limited]
    yield Row("Failed states among them", "33, 78, 371", "33, 77, 341", failed)
    computer = example("flight_computer")
    yield Row("Flight computer, states", "162", "162", computer.states)
    yield Row(
        "Its processor pairs at 20 h",
        "2.51e-6, 1.72e-6, 1.48e-6",
        "2.502e-6, 1.700e-6, 1.465e-6",
        chances(only(computer))[1:4],
    )
    yield Row("Its power supply", "1.22e-6", "1.14e-4", chances(only(computer))[0])
    yield Row(
        "The same at a tenth of the rate",
        "1.22e-6",
        "1.15e-6",
        chances(only(example("flight_computer", parameters={"lambda_power": 7.6e-5})))[3],
    )
    navigation = example("navigation")
    yield Row(
        "Navigation: cut sets, states, total",
        "11, 998, 0.0302",
        "11, 11664, 0.004415",
        [only(navigation).cut_set_count, navigation.states, *only(navigation).probability_at],
    )


def flowcharts() -> Iterator[Row]:
    result, endless = example("search"), example("search", variants="unbounded").flowchart
    search, won = result.flowchart, [path for path in result.flowchart.paths if path.outcome == "success"]
    yield Row(
        "Search: success, its time in s",
        "0.91092, 6.10234",
        "0.91092, 6.10234",
        [search.success_probability, search.mean_success_time],
    )
    yield Row(
        "Its paths", "0.86639, 0.04245, 0.0020802", "0.86639, 0.04245, 0.0020802", [path.probability for path in won]
    )
    yield Row("Their times", "6, 8, 10", "6, 8, 10", [path.time for path in won])
    yield Row("States, transitions", "13, 16", "13, 16", [result.states, result.transitions])
    graph = search.comparison["state_graph"]
    yield Row(
        "By the state graph: success, time to any end",
        "0.91251, 5.9899",
        "0.91092, 5.98897",
        [graph.success_probability, graph.mean_time],
    )
    yield Row(
        "Unbounded retries", "0.92957", "0.911029, 6.103049", [endless.success_probability, endless.mean_success_time]
    )
    for change, parameters, published, *references in (
        ("as designed", {}, "0.9821, 14.335", "0.98211467, 14.334907", "0.96938647, 323.734907"),
        ("no retries", {"retries": 0}, "0.979, 14.33", "0.97917128, 14.33", "0.96648122, 323.73"),
        (
            "slower acquisition",
            {"acquire_time": 1.85, "acquire_ok": 0.98},
            "0.9634, 15.136",
            "0.96341749, 15.135665",
            "0.95093160, 324.535665",
        ),
        (
            "slower framing",
            {"frame_time": 0.75, "frame_ok": 0.96},
            "0.9820, 14.808",
            "0.98201207, 14.808084",
            "0.96928520, 324.208084",
        ),
        (
            "slower transmission",
            {"transmit_time": 2.55, "transmit_ok": 0.96},
            "0.9820, 15.237",
            "0.98205183, 15.237160",
            "0.96932444, 324.637160",
        ),
    ):
        printed = (published, PUBLISHED_PLAYBACK[change])
        for mode, its_published, reference in zip(("transmit", "playback"), printed, references):
            found = example("telemetry", variants=mode, parameters=parameters).flowchart
            yield Row(
                f"Telemetry, {mode}, {change}",
                its_published,
                reference,
                [found.success_probability, found.mean_success_time],
            )
    for policy in ("no_priority", "radar_first", "camera_first"):
        found = example("monitoring", variants=policy).flowchart
        ends = [found.ends[end].probability for end in ("recognised_passively", "detected", "missed")]
        yield Row(
            f"Monitoring, {policy}: recognised, passively, detected, missed",
            "",
            "0.9675, 0.6875, 0.0300, 0.0025",
            [found.success_probability, *ends],
        )


def prediction() -> Iterator[Row]:
    parts = {"parts": str(CASES / "parts.csv")}
    found = analysed(
        prediction={**parts, "environment": {"vibration": 1.35, "shock": 1.08, "humidity": 2.5, "pressure": 1.14}}
    ).prediction
    yield Row(
        "Parts list: rate, MTTF, mean repair",
        "",
        "10.222038e-6, 97827.85, 0.920976",
        [found.failure_rate, found.mttf, found.system.repair_time],
    )
    yield Row("The same without factors", "", "2.46e-6", analysed(prediction=parts).prediction.failure_rate)
    for kind, reference in (("hot", "0.747420, 1833.33"), ("cold", "0.919699, 3000.00"), ("warm", "0.882625, 2547.62")):
        spares = {"spares": 2, "standby": kind} | ({"standby_rate": 2e-4} if kind == "warm" else {})
        found = analysed(
            {"times": 1000}, prediction={"parts": [{"rate": 1e-3}], "redundancy": {"system": spares}}
        ).prediction
        yield Row(f"Two {kind} spares: reliability, MTTF", "", reference, [*found.reliability, found.mttf])
    switch = analysed(prediction={**parts, "switch": {"reliability": 0.95, "required": 0.99}}).prediction.switch
    yield Row(
        "Switch needed for 0.95 to 0.99", "", "0.842105, 0.992481", [switch.feeding_the_spare, switch.carrying_both]
    )
    devices = {f"d{stages}": {"stages": stages} for stages in (10, 25, 15)}
    shares = analysed(allocation={"mtbf": 2000, "time": 10, "devices": devices}).allocation
    yield Row(
        "Allocation: K, the three MTBFs",
        "",
        "36.34456, 9264.07, 3814.20, 6235.97",
        [shares.factor, *(d.required_mtbf for d in shares.devices.values())],
    )
    yield Row(
        "Product of the shares, requirement",
        "",
        "0.994709, 0.995012",
        [shares.combined_reliability, shares.required_reliability],
    )
    result = example("radio_altimeter")
    units, rates = (
        "11.533, 5.725, 12.017, 14.008, 7.523, 1.46, 0.076, 0.224",
        [1e6 * unit.failure_rate for unit in result.prediction.units.values()],
    )
    yield Row("Altimeter units, FPMH", units, units, rates)
    yield Row(
        "Its total, MTBF",
        "52.566, 19023",
        "52.566, 19024",
        [1e6 * result.prediction.failure_rate, result.prediction.mttf],
    )
    yield Row("Against 10,000 h", "meets", "meets", result.requirements["mtbf"].verdict)
    hazards, functions = list(result.hazards.values()), "1.488, 1.283, 0.285, 0.255, 1.306, 0.651, 0.936"
    yield Row(
        "Its functional failures, FPMH", functions, functions, [1e6 / hazard.mean_time_to for hazard in hazards[:7]]
    )
    yield Row(
        "Two and three altimeters in 1 h",
        "2.763e-9, 1.452e-13",
        "2.763e-9, 1.452e-13",
        [hazard.probability_by[0] for hazard in hazards[7:]],
    )
    stock = analysed(
        prediction={"parts": [{"rate": "52.566 FPMH"}], "spares": {"fleet": 20, "hours": 3000, "confidence": 0.95}}
    ).prediction.system
    yield Row("Spares for 20 aircraft, confidence", "", "6, 0.958123", [stock.spares, stock.spares_confidence])


def handbook() -> Iterator[Row]:
    transistor = {"class": "bipolar_signal", "application": "linear", "rated_power": 0.35, "quality": "JAN"}
    gates = {"designators": "U1", "description": "CMOS digital, 250 gates", "footprint": "24-pin glass-sealed DIP"}
    memory = {"designators": "U1", "description": "128K Flotox EEPROM, no ECC", "footprint": "glass DIP", "pins": 28}
    film = {"class": "capacitor_film", "value": "0.015 uF 400V", "voltage": 200, "ac_voltage": 50, "quality": 3}
    gates |= {"junction_temperature": 50, "quality": 3.1}
    memory |= {"junction_temperature": 80, "write_cycles": 10_000, "quality": "B-1"}
    pair = [transistor | {"stress": 0.5, "temperature": 62}, transistor | {"stress": 0.3, "temperature": 59}]
    for case, parts, environment, published, reference in (
        ("5.13, a CMOS gate array", [gates], "AIC", "0.15", "0.15326"),
        ("5.13, an EEPROM", [memory], "AUC", "0.93", "0.93353"),
        ("6.15, a dual transistor", pair, "NS", "0.011", "0.011381"),
        ("10.2, a film capacitor", [film | {"temperature": 50}], "GF", "0.049", "0.046564"),
    ):
        section = {"method": "mil-hdbk-217f", "environment": environment, "parts": parts}
        yield Row(case, published, reference, 1e6 * analysed(prediction=section).prediction.failure_rate)


def safety() -> Iterator[Row]:
    rows = [{"severity": "critical", "probability": p} for p in (2.51e-6, 8.98e-4, 9.98e-4, 8.56e-3, 2.03e-2, 3.03e-2)]
    risks = "acceptable, acceptable, acceptable, high, high, unacceptable"
    yield Row(
        "Critical at 2.51e-6, 8.98e-4, 9.98e-4, 8.56e-3, 2.03e-2, 3.03e-2",
        "the same",
        risks,
        [row.risk for row in analysed(fmea=rows).fmea],
    )
    over = [row for row in statecut.analyze(statecut.load(CASES / "uav_fmea.csv")).fmea if row.verdict == "fails"]
    yield Row("RPNs above 60: receiver, both batteries", "72, 81", "72, 81", [row.rpn for row in over])
    lowered = [{"severity": row.severity, "occurrence": row.occurrence - 1, "detection": row.detection} for row in over]
    yield Row("With occurrence one rank lower", "54, 54", "54, 54", [row.rpn for row in analysed(fmea=lowered).fmea])
    modes = [{"rate": 7.2e-6, "mode_ratio": alpha, "effect_probability": 0.5, "time": 1} for alpha in (0.3, 0.2)]
    yield Row(
        "MIL-STD-1629A mode criticalities",
        "",
        "1.08e-6, 0.72e-6",
        [row.criticality for row in analysed(fmea=modes).fmea],
    )
    latent = statecut.analyze(statecut.load(CASES / "latent.yaml")).hazards["no_protection"].safety
    yield Row(
        "Two latent items: present, arising, ratio",
        "",
        "6.666484e-6, 9.900581e-8, 67",
        [latent.present_per_hour, latent.arising_per_hour, latent.present_per_hour / latent.arising_per_hour],
    )
    channels = {
        "components": {"c[i in 1..2]": {"rate": 1e-6, "test_interval": 8760}},
        "hazards": {"one": "c[1]", "two": "c[1] and c[2]"},
    }
    averages = [
        hazard.safety.average_probability
        for hazard in analysed(**channels, safety={"standard": "iec61508"}).hazards.values()
    ]
    yield Row("IEC 61508 average, one and two channels", "", "4.367238e-3, 2.541183e-5", averages)
    six = vars(outcomes("m", "E", True, 0.9, 0.8, 0.99, 0.98, 0.7, 0.6))
    yield Row(
        "Self-test, the six outcomes of case m, E, s",
        "",
        "0.5488, 0.0048, 0.2112, 0.0000, 0.2352, 0.0000",
        list(six.values()),
    )
    assert math.isclose(sum(six.values()), 1)


TOPICS = {
    "state_graphs": state_graphs,
    "flowcharts": flowcharts,
    "prediction": prediction,
    "handbook": handbook,
    "safety": safety,
}


def table(rows):
    lines = [f"| {row.case} | {row.published or '-'} | {row.shown()} |" for row in rows]
    return "\n".join(["| Case | Published | Statecut |", "|---|---|---|", *lines])


if __name__ == "__main__":
    tables = iter(TOPICS.values())
    PAGE.write_text(
        re.sub(
            r"\| Case \| Published .*?(?=\n\n)",
            lambda _: table(next(tables)()),
            PAGE.read_text(encoding="utf-8"),
            flags=re.DOTALL,
        ),
        encoding="utf-8",
    )
