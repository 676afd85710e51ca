"""A schedule for each kind of law, each made once."""

import json
from functools import cache

import derive
from tests.example_designs import scheduled_machine

WINDING = "exp(-T s)/(L s + R)"
STATES = {"method": "state-feedback"}
REQUESTS = {
    "winding": (WINDING, "T", {"values": {"R": 0.5, "T": 1e-4}, "schedule": "L=2mH:2.5mH"}),
    "limited": ("1/(s+a)", 0.1, {"schedule": "a=1:3", "limits": "-5:5", "values": {"a": 1.3}}),
    "complex": (
        "1/(0.002s + 0.5 + 0.002j w)",
        "100us",
        {"schedule": "w=-2000:2000", "values": {"w": 700}},
    ),
    "servo": ("K/(s(s+1))", 0.1, {"poles": "0.5,0.6", "schedule": "K=1:1.25", **STATES}),
    "load observer": (
        {"A": [["-a"]], "B": [["a"]], "C": [[1]], "Bd": [["a^2"]], "time": "continuous"},
        0.1,
        {"integral": True, "feedforward": True, "max_sensitivity": 1.5, "schedule": "a=1:1.3"}
        | STATES,
    ),
    "period": ("1/(s+1)", "T", {"method": "dahlin", "time_constant": 1, "schedule": "T=0.2:0.3"}),
    "delay": ("exp(-d s)/(s+1)", 0.1, {"schedule": "d=0.08:0.12"}),
    "sinusoid": ("1/(0.002s+0.5)", "100us", {"reference": "sine:w", "schedule": "w=250:400"}),
    "plan": ("1/((s+1)(s+a))", 0.1, {"method": "predictor", "schedule": "a=2:5"}),
    "tolerant": (
        WINDING,
        "T",
        {"values": {"R": 0.5, "T": 1e-4}, "schedule": "L=2mH:2.4mH", "tolerate": "L=60%"},
    ),
    "input limit": ("1/((s+1)(s+a))", 0.5, {"max_input": 6, "schedule": "a=2:3"}),
    "decoupler": (
        "[s + 1, w; -w, s + 1]/((s + 1)^2 + w^2)",
        0.05,
        {"method": "dahlin", "time_constant": 0.2, "schedule": "w=-2:2"},
    ),
    "feedthrough": (
        "(s+b)/(s+1)",
        0.1,
        {"method": "pi", "bandwidth": 3, "schedule": "b=2:2.4", "limits": "-3:3"},
    ),
}


@cache
def scheduled(name):
    if name == "machine":
        return scheduled_machine()
    plant, period, options = REQUESTS[name]
    return derive.design(plant, period, **options)


@cache
def _saved(name):
    return json.dumps(scheduled(name).document())


def saved(name):
    """A copy of its document, free to be edited."""
    return json.loads(_saved(name))
