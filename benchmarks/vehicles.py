"""Seeded dynamic fault trees of vehicle guidance systems, in the Galileo format.

They imitate the shape of published trees, and have none of their data. Blocks of functions run on processors and talk
over buses. A block fails with its hardware, and dependencies pass the failure of one block on to the inputs of the
next, and back. A covered fault of hardware counts only after its safety mechanism has failed, which a sequence gate
ensures.
"""

from __future__ import annotations

import random
from typing import NamedTuple

STATIC_CONCEPTS = ("vote", "and")
DYNAMIC_CONCEPTS = ("spare", "shared spare", "pand")
MOST_EVENTS = 150


class Shape(NamedTuple):
    """`concept` is how the paths back each other up."""

    concept: str
    paths: int
    stages: int
    processors: int
    buses: int
    sensors: int
    actuators: int
    is_mapped: bool  # hardware fails blocks by dependencies, and is not their input
    has_feedback: bool  # a block that fails takes the one before it along
    has_own_faults: bool  # blocks and their channels have rates
    has_chances: bool  # some dependencies have a probability
    has_shocks: bool  # a failed processor may take safety mechanisms and covered faults of another along


def shape_of(seed: int, concepts: tuple[str, ...]) -> Shape:
    draw = random.Random(seed)
    concept = concepts[seed % len(concepts)]
    paths = draw.randint(3, 5) if concept in ("vote", "shared spare") else draw.randint(2, 3)
    return Shape(
        concept,
        paths,
        stages=draw.randint(2, 4),
        processors=draw.randint(2, paths + 2),
        buses=draw.randint(1, 2),
        sensors=draw.randint(3, 8),
        actuators=draw.randint(2, 7),
        is_mapped=draw.random() < 0.4,
        has_feedback=draw.random() < 0.7,
        has_own_faults=draw.random() < 0.4,
        has_chances=draw.random() < 0.2,
        has_shocks=draw.random() < 0.25,
    )


class _Writer:
    def __init__(self, seed: int, shape: Shape) -> None:
        self.draw = random.Random(seed)
        self.shape = shape
        self.lines = ['toplevel "vehicle";']
        self.inputs: dict[str, list[str]] = {}  # of each block

    def gate(self, name: str, kind: str, inputs: list[str]) -> str:
        quoted = " ".join(f'"{each}"' for each in inputs)
        self.lines.append(f'"{name}" {kind} {quoted};')
        return name

    def event(self, name: str, rate: float, dormancy: float = 1) -> str:
        self.lines.append(f'"{name}" lambda={rate:.3g} dorm={dormancy:g};')
        return name

    def hardware(self, name: str) -> str:
        rate = self.draw.choice([1e-4, 5e-5, 1e-5])
        coverage = self.draw.choice([0.6, 0.9, 0.99])
        causes = []
        for kind, share in (("transient", 1), ("permanent", 0.1)):
            causes.append(self.event(f"{name}_{kind}_uncovered", rate * share * (1 - coverage)))
            mechanism = self.event(f"{name}_{kind}_mechanism", rate / 10)
            covered = self.event(f"{name}_{kind}_covered", rate * share * coverage)
            causes.append(self.gate(f"{name}_{kind}", "and", [mechanism, covered]))
            self.gate(f"{name}_{kind}_order", "seq", [mechanism, covered])
        return self.gate(name, "or", causes)

    def block(self, name: str, hardware: list[str], is_spared: bool = False, dormancy: float = 1) -> str:
        """Storm lets no two spare modules overlap, so under a spare gate the hardware acts by dependencies."""
        rate = self.draw.choice([1e-6, 3e-6]) if self.shape.has_own_faults or dormancy < 1 else 0
        self.inputs[name] = [self.event(f"{name}_internal", rate, dormancy)]
        if self.shape.is_mapped or is_spared:
            for each in hardware:
                self.depend(name, each)
        else:
            self.inputs[name] += hardware
        return name

    def depend(self, block: str, trigger: str) -> None:
        rate = self.draw.choice([0, 0, 1e-7]) if self.shape.has_own_faults else 0
        channel = self.event(f"{block}_from_{trigger}", rate)
        self.inputs[block].append(channel)
        is_uncertain = self.shape.has_chances and self.draw.random() < 0.15
        self.gate(f"{channel}_link", "pdep=0.7" if is_uncertain else "fdep", [trigger, channel])

    def path(self, number: int, sensing: str, processors: list[str], buses: list[str]) -> list[str]:
        """Its blocks, from the sensors on."""
        shape = self.shape
        is_spared = "spare" in shape.concept
        is_reserve = is_spared and number >= (2 if shape.concept == "shared spare" else 1)
        dormancy = self.draw.choice([0, 0.5]) if is_reserve else 1
        blocks: list[str] = []
        for stage in range(shape.stages):
            strays = self.draw.random() < 0.15
            hardware = [self.draw.choice(processors) if strays else processors[number % len(processors)]]
            if stage == 0:
                hardware.append(buses[number % len(buses)])
            block = self.block(f"path{number}_stage{stage}", hardware, is_spared, dormancy)
            self.depend(block, blocks[-1] if blocks else sensing)
            if blocks and shape.has_feedback:
                self.depend(blocks[-1], block)
            blocks.append(block)
        return blocks

    def planning(self, paths: list[str]) -> str:
        concept = self.shape.concept
        if concept == "shared spare":
            lanes = [self.gate(f"lane{lane}", "wsp", [paths[lane], *paths[2:]]) for lane in range(2)]
            return self.gate("planning", self.draw.choice(["and", "or"]), lanes)
        if concept == "pand":
            switch = self.event("switch", 1e-5)
            stuck = self.gate("stuck", "pand", [switch, paths[0]])
            return self.gate("planning", "or", [stuck, self.gate("no_path", "and", paths)])
        kinds = {"vote": f"vot{len(paths) - 1}", "and": "and", "spare": "wsp"}
        return self.gate("planning", kinds[concept], paths)

    def shocks(self, processors: list[str]) -> None:
        for number in range(self.draw.randint(1, 2)):
            source, target = self.draw.sample(processors, 2)
            fault = self.draw.choice(["transient_mechanism", "permanent_covered"])
            self.gate(f"shock{number}", "fdep", [source, f"{target}_{fault}"])

    def tree(self) -> str:
        shape = self.shape
        processors = [self.hardware(f"processor{number}") for number in range(shape.processors)]
        buses = [self.hardware(f"bus{number}") for number in range(shape.buses)]
        sensors = [self.event(f"sensor{number}", 1e-6) for number in range(shape.sensors)]
        sensing = self.gate("sensing", f"vot{self.draw.randint(2, shape.sensors)}", sensors)
        paths = [self.path(number, sensing, processors, buses) for number in range(shape.paths)]
        planning = self.planning([self.gate(f"path{number}", "or", blocks) for number, blocks in enumerate(paths)])
        manager = self.block("manager", [processors[-1], buses[-1]] if self.draw.random() < 0.6 else [])
        self.depend(manager, planning)
        if shape.has_feedback:
            for blocks in paths:
                self.depend(blocks[-1], manager)
        actuators = [self.event(f"actuator{number}", 2e-7) for number in range(shape.actuators)]
        for actuator in actuators[: self.draw.randint(0, len(actuators))]:
            self.depend(manager, actuator)
        if shape.has_shocks:
            self.shocks(processors)
        for block, inputs in self.inputs.items():
            self.gate(block, "or", inputs)
        acting = self.gate("acting", self.draw.choice(["or", "vot2"]), actuators)
        self.gate("vehicle", "or", [sensing, planning, manager, acting])
        return "\n".join(self.lines) + "\n"


def vehicle(seed: int, concepts: tuple[str, ...] = STATIC_CONCEPTS) -> str:
    return _Writer(seed, shape_of(seed, concepts)).tree()


def event_count(tree: str) -> int:
    return tree.count("lambda=")


def tangle(seed: int) -> str:
    """A tree with as many events, dependencies and sequence gates as a vehicle's, which join events at random."""
    writer = _Writer(seed, shape_of(seed, STATIC_CONCEPTS))
    draw = writer.draw
    size = draw.choice([50, 73, 73, 100, MOST_EVENTS])
    idle_share = draw.choice([0, 0.5])
    events = []
    idle = []  # those that fail only by dependencies
    for number in range(size):
        rate = 0 if draw.random() < idle_share else draw.choice([1e-7, 1e-6, 3e-6, 1e-5])
        events.append(writer.event(f"event{number}", rate))
        if not rate:
            idle.append(events[-1])
    width = size // draw.randint(8, 14)
    members = [events[first : first + width] for first in range(0, size, width)]
    blocks = [writer.gate(f"block{number}", "or", inputs) for number, inputs in enumerate(members)]
    systems = []
    for first in range(0, len(blocks), 3):
        inputs = blocks[first : first + 3]
        needed = draw.randint(min(2, len(inputs)), len(inputs)) if draw.random() < 0.7 else 1
        systems.append(writer.gate(f"system{first}", f"vot{needed}", inputs))
    writer.gate("vehicle", "or", systems)
    free = [event for event in events if event not in idle]
    draw.shuffle(free)
    for number in range(min(size // 7, len(free) // 3)):
        writer.gate(f"order{number}", "seq", [free.pop() for _ in range(draw.choice([2, 2, 3]))])
    dependents = idle or draw.choice([free, events])
    for number in range(size // 5):
        trigger = draw.choice(draw.choice([blocks, blocks, events]))
        others = [event for event in dependents if event != trigger]
        writer.gate(f"link{number}", "fdep", [trigger, *draw.sample(others, draw.randint(1, 2))])
    return "\n".join(writer.lines) + "\n"
