"""Seeded models of a few units that affect each other, small enough to solve state by state."""

import os
import random

import statecut

FAILED = "count(up[j] = 0 for j in 1..n)"
HAZARDS = [
    f"{FAILED} >= 2",
    f"{FAILED} >= 3",
    f"{FAILED} = 2",
    "any(up[2 * j - 1] = 0 and up[2 * j] = 0 for j in 1..3)",
    "any(up[j] = 0 and up[j + 1] = 0 for j in 1..5)",
    f"up[1] = 0 and {FAILED} >= 2",
    f"{FAILED} >= 2 and up[3] = 1",
    "all(up[j] = 0 for j in 1..n)",
    f"{FAILED} >= 3 or {FAILED} >= 1 and other",
    f"{FAILED} >= 2 and not other",
]
RATES = [FAILED, f"n - {FAILED}", f"1.5 - {FAILED}", f"if({FAILED} >= 2, 100, 0) + if(other, 3, 0)", "up[2]"]
COSTLY = {"wear", "cascade", "phases", "tests"}
EXTRAS = ["load", "shock", "cascade", "wear", "phases", "tests", "start", "overhaul", "unrepaired", "lasting", "crew"]


def fleet(seed, alike=False, twisted=False, **more):
    """In a `twisted` fleet of like units, one thing about one unit differs a little."""
    draw = random.Random(seed)
    extras = set(draw.sample(EXTRAS, draw.choice([0, 1, 1, 2, 3])))
    twist = draw.choice(["rate", "repair", "start", "guard", "reward"]) if twisted else None
    rate = f"{10 ** draw.uniform(-4, -1.5):.3g}" + ("" if alike else " * (1 + i / 4)")
    if twist == "rate":
        rate += " * if(i = 4, 1.000001, 1)"
    if "load" in extras:
        rate += f" * {draw.choice([2, 9])} ^ {FAILED}"
    if "phases" in extras:
        rate += " * if(phase = climb, 8, 1)"
    repair = draw.choice(["0.5", f"0.5 / {FAILED}", f"0.5 / {FAILED} ^ 2"])
    if twist == "repair":
        repair += " * if(i = 2, 0.9, 1)"
    state = {"up[i in 1..n]": {"initial": 1, "failed": 0, "range": [0, 2]}}
    events = {
        "fails[i in 1..n]": {"when": "up[i] != 0", "rate": rate, "then": "up[i] := 0"},
        "mended[i in 1..n]": {"when": "up[i] = 0", "rate": repair, "then": "up[i] := 1"},
    }
    if twist == "guard":
        events["mended[i in 1..n]"]["when"] += f" and (i != 5 or {FAILED} != 3)"
    if twist == "start":
        state["up[i in 1..n]"]["initial"] = "if(i = 2, 0, 1)"
    sections = {
        "mission_time": draw.choice([0.5, 30, 100 if extras & COSTLY else 1000]),
        "parameters": {"n": 6 if extras & COSTLY else draw.choice([6, 7, 8])},
        "state": state,
        "components": {"other": {"rate": 1e-3, "repair_rate": 0.1}},
        "events": events,
        "hazards": {"h": draw.choice(HAZARDS)},
        "rewards": {"cost": {"rate": draw.choice(RATES), "events": draw.choice([{}, {"mended": 7}, {"fails": -2}])}},
    }
    if twist == "reward":
        sections["rewards"]["cost"]["rate"] += " + 0.01 * up[4]"
    _add_extras(sections, extras, draw, alike)
    return statecut.build({key: value for key, value in (sections | more).items() if value})


def _add_extras(sections, extras, draw, alike):
    events = sections["events"]
    size = sections["parameters"]["n"]
    if "shock" in extras:
        struck = range(1, size + 1) if alike else draw.sample(range(1, size + 1), draw.choice([3, size]))
        events["shock"] = {"rate": 10 ** draw.uniform(-9, -5), "then": "; ".join(f"up[{i}] := 0" for i in struck)}
    if "cascade" in extras:
        follows = f"up[i] != 0 and {FAILED} = n - 1" if alike else "up[i] != 0 and up[i - 1] = 0 and up[i - 2] = 0"
        events[f"follows[i in {1 if alike else 4}..n]"] = {"when": follows, "immediate": True, "then": "up[i] := 0"}
    if "wear" in extras:
        events["wears[i in 1..n]"] = {"when": "up[i] = 1", "rate": 2e-3, "then": "up[i] := 2"}
        events["served[i in 1..n]"] = {"when": "up[i] = 2", "rate": 0.3, "then": "up[i] := 1"}
    if "phases" in extras:
        sections["phases"] = {"climb": 2, "cruise": 11}
    if "tests" in extras:
        sections["components"]["alarm"] = {"rate": 1e-3, "test_interval": 12}
        events["mended[i in 1..n]"]["when"] += " and not alarm"
    if "start" in extras:
        sections["components"]["flaw"] = {"probability": 0.01}
        events["fails[i in 1..n]"]["rate"] += " * if(flaw, 20, 1)"
    if "overhaul" in extras:
        events["overhaul"] = {"rate": 0.01, "then": "; ".join(f"up[{i}] := 1" for i in range(1, size + 1))}
    if "unrepaired" in extras:
        events["mended[i in 1..n]"]["when"] += " and n < 0"
    if "lasting" in extras:  # a rare state from which there is no way back
        events["mended[i in 1..n]"]["when"] += f" and {FAILED} < 5"
    if "crew" in extras:
        sections["state"]["awake"] = {"initial": 1, "range": [0, 1]}
        events["sleeps"] = {"when": "awake = 1", "rate": 0.01, "then": "awake := 0"}
        events["wakes"] = {"when": "awake = 0", "rate": 0.2, "then": "awake := 1"}
        events["mended[i in 1..n]"]["when"] += " and awake = 1"


def seeds(count):
    """FLEET_SEEDS sets how many, for a longer search."""
    return range(int(os.environ.get("FLEET_SEEDS", count)))
