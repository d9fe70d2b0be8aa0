"""Shares a system's reliability requirement among its devices, and checks their predictions against it.

An exponent here is -log of a reliability over the time, so that the exponents of devices in series add.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from statecut.analysis.measures.verdicts import margin, verdict
from statecut.errors import ModelError
from statecut.language.document import Entries, as_entries
from statecut.language.scope import Scope
from statecut.language.units import HOURS
from statecut.methods.prediction.devices import DeviceRate, DeviceRates
from statecut.methods.prediction.predict import Prediction
from statecut.methods.prediction.support import Switch, switch_needed
from statecut.records import Record

ALLOCATION_KEYS = ("mtbf", "reliability", "time", "method", "stage_mtbf", "devices")
ANALOGUE_KEYS = ("stages", "reliability", "mtbf", "rate")
STAGE_MTBF_HOURS = 2500


@dataclass(frozen=True)
class Share(Record):
    """`implied_system_reliability` is the system's if every device did as well against its share as this one.

    The `predicted_mtbf` of a `redundant` device is that of a constant rate with the same reliability over the time.
    """

    analogue_reliability: float
    required_reliability: float
    required_mtbf: float
    predicted_mtbf: float | None = None
    margin: float | None = None
    verdict: str | None = None
    implied_system_reliability: float | None = None
    switch: Switch | None = None
    predicted_reliability: float | None = None
    redundant: bool = False
    implied_system_mtbf: float | None = None


@dataclass(frozen=True)
class AllocationResult(Record):
    """`combined_reliability` is the product of the shares, which only the proportional method makes the requirement.

    `combined_mtbf` is the system's if each device just meets its share, and `predicted_mtbf` if each is as predicted.
    """

    method: str
    time: float
    required_reliability: float
    required_mtbf: float
    factor: float
    combined_reliability: float
    devices: Mapping[str, Share]
    combined_mtbf: float | None = None
    predicted_mtbf: float | None = None


class _Device(NamedTuple):
    """`exponent` is that of its analogue, or if it has none, of its own prediction."""

    exponent: float
    predicted: DeviceRate | None


def allocate(
    section: Entries, scope: Scope, mission_time: float | None, prediction: Prediction | None
) -> AllocationResult:
    """By analogue, every device's unreliability shrinks by one factor K; in proportion, every rate does."""
    fields = as_entries(section, "'allocation'", ALLOCATION_KEYS)
    if mission_time and "time" not in fields:
        time = mission_time
    else:
        time = scope.positive(fields.need("time", "'allocation'"), 1)
    fields.one_of(("mtbf", "reliability"), "'allocation'")
    system = _exponent(fields, scope, time, stage_mtbf=0)
    method = fields.choice("method", ("analogue", "proportional"), "analogue")
    by_analogue = method == "analogue"
    devices = _read_devices(fields, scope, time, prediction)
    exponents = [device.exponent for device in devices.values()]
    # Past 15, the reliability is lost in the rounding of the unreliability that the analogue method shares out.
    if min(system, *exponents) < 1e-100 or (by_analogue and system > 15):
        cause = f"over {time:g} {scope.time_unit}, a reliability is too near 0 or 1 to be shared out"
        raise ModelError(cause, fields.place, "Give the 'time' of one mission, and check the units.")
    total = math.fsum(exponents)
    factor = math.expm1(-total) / math.expm1(-system) if by_analogue else total / system
    shares = {}
    for name, (exponent, predicted) in devices.items():
        allowed = -math.log1p(math.expm1(-exponent) / factor) if by_analogue else exponent / factor
        share = Share(math.exp(-exponent), required_reliability=math.exp(-allowed), required_mtbf=time / allowed)
        shares[name] = share if predicted is None else _judged(share, predicted, time, allowed, system)
    required = math.exp(-system)
    combined = math.prod(share.required_reliability for share in shares.values())
    if by_analogue and len(shares) > 1:
        cause = f"the shares multiply to {combined:.6f}, under the required {required:.6f}"
        scope.warn(f"{cause}. 'method: proportional' closes exactly.", fields.place)
    required_mtbf = time / system
    combined_mtbf = _in_series([share.required_mtbf for share in shares.values()])
    predicted_mtbf = _in_series([share.predicted_mtbf for share in shares.values()])
    return AllocationResult(
        method, time, required, required_mtbf, factor, combined, shares, combined_mtbf, predicted_mtbf
    )


def _in_series(mtbfs: Sequence[float | None]) -> float | None:
    """None unless all are known."""
    if None in mtbfs:
        return None
    rate = math.fsum(1 / mtbf if mtbf else math.inf for mtbf in mtbfs)
    return 1 / rate if rate else math.inf


def _mtbf_of(unreliability: float, time: float) -> float | None:
    """None where the linear formula has left the range of probabilities."""
    if unreliability >= 1:
        return None
    return -time / math.log1p(-unreliability) if unreliability else math.inf


def _read_devices(fields: Entries, scope: Scope, time: float, prediction: Prediction | None) -> dict[str, _Device]:
    if "stage_mtbf" in fields:
        stage_mtbf = scope.positive(fields.entries["stage_mtbf"], 1)
    else:
        stage_mtbf = float(STAGE_MTBF_HOURS / HOURS[scope.time_unit])
    written = {
        name: as_entries(node, f"device '{name}'", (*ANALOGUE_KEYS, "predicted"))
        for name, node in fields.section("devices").entries.items()
    }
    if not written:
        raise ModelError("'allocation' has no devices", fields.place, "List them under 'devices'.")
    rates = DeviceRates(prediction, scope, time)
    predictions = {name: rates.of(name, device) for name, device in written.items()}
    devices = {}
    for name, device in written.items():
        predicted = predictions[name]
        own_rate = 0.0 if predicted is None else predicted.rate
        needs_analogue = not 0 < own_rate < math.inf
        if device.one_of(ANALOGUE_KEYS, f"device '{name}'", required=needs_analogue):
            exponent = _exponent(device, scope, time, stage_mtbf)
        else:
            exponent = own_rate * time
        devices[name] = _Device(exponent, predicted)
    return devices


def _judged(share: Share, predicted: DeviceRate, time: float, allowed: float, system: float) -> Share:
    """`allowed` and `system` are the exponents required of the device and of the system."""
    own = predicted.rate * time
    mtbf = 1 / predicted.rate if predicted.rate else math.inf
    implied_unreliability = -math.expm1(-system) * math.expm1(-own) / math.expm1(-allowed)
    return replace(
        share,
        predicted_mtbf=mtbf,
        margin=margin(mtbf, share.required_mtbf, at_most=False),
        verdict=verdict(mtbf, share.required_mtbf, predicted.error, at_most=False),
        implied_system_reliability=max(0.0, 1 - implied_unreliability),
        implied_system_mtbf=_mtbf_of(implied_unreliability, time),
        switch=switch_needed(math.exp(-own), math.exp(-allowed)) if own > allowed else None,
        predicted_reliability=math.exp(-own),
        redundant=predicted.redundant,
    )


def _exponent(fields: Entries, scope: Scope, time: float, stage_mtbf: float) -> float:
    """-log of the reliability over the time."""
    if "mtbf" in fields:
        return time / scope.positive(fields.entries["mtbf"], 1)
    if "rate" in fields:
        return time * scope.positive(fields.entries["rate"], -1)
    if "stages" in fields:
        return time * scope.positive(fields.entries["stages"]) / stage_mtbf
    _, failing = scope.chances(fields.entries["reliability"])
    if not 0 < failing < 1:
        raise ModelError(
            "a reliability here must lie between 0 and 1",
            fields.entries["reliability"].place,
            "Give a value like 0.995.",
        )
    return -math.log1p(-failing)
