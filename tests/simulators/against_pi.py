"""The salient machine's design beside motulator's own PI, as the manual's table.

`python -m tests.simulators.against_pi` prints it.
"""

from functools import cache

from tests.simulators.exported import example_code
from tests.simulators.three_phase import (
    ExportedControl,
    MotulatorPi,
    SalientMachine,
    step_response,
)

HEADER = "| Ld and Lq | Step in iq | Samples to 2% | with the PI | Overshoot | with the PI |"
INDUCTANCES = {"Exact": (1, 1), "30% low": (0.7, 0.7), "30% high": (1.3, 1.3)}
# The first stays within the link's voltage, and the second does not.
STEPS = (0.5, 5)


@cache
def designed_response(scales, amperes):
    control = ExportedControl(example_code("salient"))
    return step_response(SalientMachine(scales), control, 1j * amperes)


@cache
def pi_response(scales, amperes):
    return step_response(SalientMachine(scales), MotulatorPi(), 1j * amperes)


def table():
    lines = [HEADER, "|---|---|---|---|---|---|"]
    for label, scales in INDUCTANCES.items():
        for amperes in STEPS:
            both = designed_response(scales, amperes), pi_response(scales, amperes)
            cells = [label, f"{amperes} A"]
            cells += [str(each.settling_samples) for each in both]
            cells += [f"{each.overshoot_percent:.1f}%" for each in both]
            lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines)


if __name__ == "__main__":
    print(table())
