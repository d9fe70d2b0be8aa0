"""Bounds on a reward that reads a part which is too large to solve exactly."""

from __future__ import annotations

from statecut.analysis.measures.bounds import Enclosure
from statecut.analysis.solving.engine import Engine
from statecut.errors import LimitError
from statecut.kernels import Array
from statecut.model.system import Reward


class BoundedReward:
    def __init__(self, engine: Engine, reward: Reward) -> None:
        self.engine = engine
        self.reward = reward

    def at(self, times: Array, insist: bool) -> Enclosure:
        raise LimitError("no method applies")

    def accumulated(self, times: Array, insist: bool) -> Enclosure:
        raise LimitError("no method applies")

    def long_run(self, insist: bool) -> Enclosure:
        raise LimitError("no method applies")
