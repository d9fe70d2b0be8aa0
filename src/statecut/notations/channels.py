"""Reads a component of a safety function: like channels under a vote, each with its shares of failures."""

from __future__ import annotations

import re
from typing import NamedTuple

from statecut import limits
from statecut.errors import ModelError
from statecut.language.document import Entries
from statecut.language.scope import Definition, Scope
from statecut.model.elements import Element, Vote
from statecut.model.lifetimes import Exponential, Tested
from statecut.notations.failure_shares import SHARE_KEYS, FailureShare, channel_rates, has_shares, read_shares
from statecut.notations.laws import forbid, read_lifetime
from statecut.notations.redundant_units import read_size

CHANNEL_KEYS = (*SHARE_KEYS, "lambda_s", "type", "vote", "beta", "beta_detected")
_VOTE = re.compile(r"([0-9]{1,9})\s*oo\s*([0-9]{1,9})", re.IGNORECASE)


class Channels(NamedTuple):
    element: Element
    shares: list[FailureShare]

    @property
    def names(self) -> list[str]:
        """That of each channel. A lone one has the component's own."""
        element = self.element
        if element.vote.units == 1:
            return [element.name]
        return [f"{element.name}[{number}]" for number in range(1, element.vote.units + 1)]

    def ending(self, share: FailureShare) -> str:
        """What the name of a share's fault has after that of its channel."""
        return f".{share.word}" if len(self.shares) > 1 else ""


def has_channels(fields: Entries) -> bool:
    return has_shares(fields) or fields.has_any(CHANNEL_KEYS)


def read_channels(fields: Entries, definition: Definition, scope: Scope) -> Channels:
    owner = f"component '{definition.name}'"
    indices = definition.indices
    _require_running(fields)
    if has_shares(fields):
        shares = read_shares(fields, owner, scope, indices)
    else:
        formulas: dict[str, int] = {}
        lifetime = read_lifetime(fields, owner, scope, indices, formulas)
        scope.terms.require_fixed(formulas.values())
        shares = [FailureShare("", "", lifetime, formulas)]
    element = Element(
        definition.name,
        _read_vote(fields, definition, scope),
        channel_rates(shares),
        safe_rate=scope.number(fields.entries["lambda_s"], -1, indices) if "lambda_s" in fields else None,
        device_type=fields.choice("type", ("a", "b"), "").upper() if "type" in fields else None,
        fits_formula=all(_has_only_a_rate(share) for share in shares),
    )
    return Channels(element, shares)


def _has_only_a_rate(share: FailureShare) -> bool:
    lifetime = share.lifetime
    return isinstance(lifetime, Tested) or (isinstance(lifetime, Exponential) and not lifetime.on_demand)


def _require_running(fields: Entries) -> None:
    keys = ["standby_rate", "switch", "crews", "dormancy"]
    if fields.choice("standby", ("hot", "warm", "cold"), "hot") != "hot":
        keys.insert(0, "standby")
    reason = "needs a constant 'rate' with no periodic test, and none of the keys of a safety function"
    forbid(fields, tuple(keys), reason, "The channels of a safety function all run, and are repaired apart.")


def _read_vote(fields: Entries, definition: Definition, scope: Scope) -> Vote:
    if "vote" in fields:
        forbid(fields, ("units", "needs", "spares"), "does not go with 'vote'", "Keep one of the two.")
        vote = _written_vote(fields)
    elif any(key in fields for key in ("units", "needs", "spares")):
        size = read_size(fields, definition, scope)
        vote = Vote(size.needs, size.units)
    else:
        vote = Vote()
    if "beta" not in fields:
        forbid(fields, ("beta_detected",), "needs a 'beta'", "Give 'beta' for the undetected failures.")
        if vote.needs < vote.units:
            remedy = "Give it one, or 'beta: 0' if its channels are truly independent."
            scope.warn(f"'{definition.name}' has no 'beta', so no common cause is counted. {remedy}", definition.place)
        return vote
    if vote.units == 1 and "vote" not in fields:
        remedy = "Give a 'vote' such as 1oo2, or join several components under 'common_cause'."
        forbid(fields, ("beta",), "needs several channels", remedy)
    beta = scope.probability(fields.entries["beta"], definition.indices)
    beta_detected = beta
    if "beta_detected" in fields:
        if "diagnostic_coverage" not in fields and "lambda_dd" not in fields:
            forbid(fields, ("beta_detected",), "needs a 'diagnostic_coverage' or a 'lambda_dd'")
        beta_detected = scope.probability(fields.entries["beta_detected"], definition.indices)
    if vote.units == 1:  # a lone channel has all its failures, whatever their cause
        return vote
    return vote._replace(beta=beta, beta_detected=beta_detected)


def _written_vote(fields: Entries) -> Vote:
    place = fields.entries["vote"].place
    found = _VOTE.fullmatch(fields.text("vote").strip())
    if not found or not 1 <= int(found[1]) <= int(found[2]):
        remedy = "Write it like 2oo3, for two of three channels that must work."
        if fields.text("vote").lower().endswith("d"):
            remedy = "A vote that diagnostics change, such as 1oo2D, is not supported. Write it with events."
        raise ModelError(f"'{fields.text('vote')}' is not a vote", place, remedy)
    limits.require("repetition", int(found[2]), "this vote has too many channels", place)
    return Vote(needs=int(found[1]), units=int(found[2]))
