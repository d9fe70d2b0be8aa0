"""Says in words what a name such as `loss.probability_by` stands for."""

from __future__ import annotations

from statecut.outline.locale import local_digits
from statecut.outline.wording import later, tr

_WORDS = {
    "probability_at": later("probability of holding"),
    "probability_by": later("probability of having occurred"),
    "probability_by_upper_bound": later("upper bound on having occurred"),
    "mean_time_to": later("mean time to occurrence"),
    "long_run": later("long-run value"),
    "frequency": later("frequency"),
    "hazard_rate": later("hazard rate"),
    "density": later("failure density"),
    "cut_sets": later("cut sets"),
    "cut_set_count": later("number of cut sets"),
    "share_of_total": later("share of the total"),
    "share_of_sum": later("share of the sum"),
    "importance": later("importance"),
    "birnbaum": later("Birnbaum"),
    "criticality": later("criticality"),
    "fussell_vesely": later("Fussell-Vesely"),
    "risk_achievement_worth": later("RAW"),
    "risk_reduction_worth": later("RRW"),
    "at": later("rate at that time"),
    "accumulated": later("accumulated"),
    "mean": later("mean so far"),
    "safety": later("safety"),
    "present_per_hour": later("present, per flight hour"),
    "arising_per_hour": later("arising, per flight hour"),
    "worst_flight_per_hour": later("worst flight, per flight hour"),
    "average_probability": later("average probability"),
    "frequency_per_hour": later("frequency per hour"),
    "risk_reduction_factor": later("risk reduction"),
    "spurious_trips_per_hour": later("spurious trips per hour"),
    "sil": later("SIL"),
    "margin": later("margin"),
    "probability": later("probability"),
    "mean_probability": later("mean probability"),
    "mean_frequency": later("mean frequency"),
    "failure_rate": later("failure rate"),
    "mttf": later("MTTF"),
    "reliability": later("reliability"),
    "unreliability": later("unreliability"),
    "availability": later("availability"),
    "repair_time": later("repair time"),
    "success_probability": later("probability of success"),
    "mean_success_time": later("mean time to success"),
    "mean_time": later("mean time"),
    "success_by": later("success by the deadline"),
    "success_by_fixed": later("success by the deadline, with fixed times"),
    "expected_loss": later("expected loss"),
    "false_reject": later("false rejection"),
    "missed_failure": later("missed failure"),
    "parameters": later("parameters"),
    "b10": later("B10"),
    "mean_life": later("mean life"),
    "shape": later("shape"),
    "scale": later("scale"),
    "median": later("median"),
    "value": later("value"),
    "system": later("system"),
    "units": later("units"),
    "devices": later("devices"),
    "sigma": later("sigma"),
    "rate": later("rate"),
}
_OWNERS = {
    "prediction": later("prediction"),
    "allocation": later("allocation"),
    "flowchart": later("flowchart"),
    "diagnosis": later("self-test"),
    "life_data": later("life data"),
    "end_states": later("end state"),
    "event_trees": later("event tree"),
    "hazards": later("hazard"),
    "rewards": later("reward"),
}
_TIMES = ("mean_time_to", "mttf", "mean_time", "mean_success_time", "repair_time", "b10", "mean_life")
_RATES = ("failure_rate", "frequency", "mean_frequency", "density", "hazard_rate")
_GROUPS = {
    ".cut_sets.": later("{owner}, cut set {name}"),
    ".importance.": later("{owner}, fault {name}"),
    ".sequences.": later("{owner}, sequence {name}"),
    ".ends.": later("{owner}, end {name}"),
    ".units.": later("{owner}, unit {name}"),
}


class Keyed(str):
    """Words for people, whose `key` goes into the tables that programs read."""

    key: str

    def __new__(cls, words: str, key: str) -> Keyed:
        made = super().__new__(cls, words)
        made.key = key
        return made


def is_measure(key: str) -> bool:
    return key in _WORDS


def measure_in_words(key: str) -> str:
    return tr(_WORDS[key]) if key in _WORDS else key.replace("_", " ")


def owner_in_words(path: str) -> str:
    for link, message in _GROUPS.items():
        owner, found, name = path.partition(link)
        if found:
            return tr(message, owner=owner_in_words(owner), name=name)
    first, _, rest = path.removesuffix(".safety").partition(".")
    return f"{tr(_OWNERS[first])} {rest}".rstrip() if first in _OWNERS else path.removesuffix(".safety")


def in_words(name: str, unit: str = "") -> Keyed:
    """The name may end in @TIME. Given the model's `unit` of time, times and rates say theirs."""
    path, _, time = name.partition("@")
    owner, _, key = path.rpartition(".")
    words = f"{owner_in_words(owner)}: {measure_in_words(key)}" if owner else measure_in_words(key)
    if unit and key in _TIMES:
        words = tr("{quantity} ({unit})", quantity=words, unit=unit)
    elif unit and key in _RATES:
        words = tr("{quantity} (/{unit})", quantity=words, unit=unit)
    return Keyed(f"{words}, t = {local_digits(time)}" if time else words, name)
