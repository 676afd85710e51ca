"""A synchronous buck converter, switch by switch: 24 V, 47 uH, 220 uF with 20 mohm, and 2.5 ohm.

Each pulse is centred in its period. The voltage is read at the period's start, by 12 bits over
16.5 V, and the duty that follows from it is that of the next period.
"""

import subprocess

import numpy
from scipy.linalg import expm

SUPPLY, L, C, ESR, LOAD = 24, 47e-6, 220e-6, 0.02, 2.5
PERIOD, COUNT, COUNTS = 5e-6, 16.5 / 4096, 4096

# The state is the inductor's current, the capacitor's voltage and the switch node's voltage.
_OUTPUT = numpy.array([ESR, 1, 0]) * LOAD / (LOAD + ESR)
_MOTION = numpy.array([([0, 0, 1] - _OUTPUT) / L, ([1, 0, 0] - _OUTPUT / LOAD) / C, [0, 0, 0]])


def _after_period(state, duty):
    gap = (1 - duty) / 2
    for share, node in (gap, 0), (duty, SUPPLY), (gap, 0):
        state = expm(_MOTION * share * PERIOD) @ [*state[:2], node]
    return state


def run(firmware, reference, loads):
    """From rest, with each of `loads` added to a period's duty. Gives the voltages and duties."""
    state, waiting, log = numpy.zeros(3), 0.0, []
    for load in loads:
        voltage, duty = _OUTPUT @ state, numpy.clip(waiting + load, 0, 1)
        log.append((voltage, duty))
        reading = COUNT * numpy.clip(round(voltage / COUNT), 0, COUNTS - 1)
        waiting = firmware.step(reference, reading)
        state = _after_period(state, duty)
    return numpy.array(log).T


def voltages_in_ngspice(duties, folder):
    """The same circuit under these duties, at the start of each period."""
    edge = PERIOD * 1e-5
    corners = [
        f"+ {(k + 0.5 + side * duty / 2) * PERIOD + late:.12e} {node}"
        for k, duty in enumerate(duties)
        if duty * PERIOD > 2 * edge
        for side, late, node in [(-1, 0, 0), (-1, edge, SUPPLY), (1, 0, SUPPLY), (1, edge, 0)]
    ]
    netlist = [
        "buck",
        "Vswitch node 0 PWL(0 0",
        *corners,
        "+ )",
        f"L1 node out {L}",
        f"Resr out plate {ESR}",
        f"C1 plate 0 {C}",
        f"Rload out 0 {LOAD}",
        ".control",
        f"tran {PERIOD / 20} {PERIOD * len(duties)}",
        "wrdata out.txt v(out)",
        "quit",
        ".endc",
        ".end",
    ]
    (folder / "buck.cir").write_text("\n".join(netlist) + "\n")
    subprocess.run(["ngspice", "-n", "-b", "buck.cir"], cwd=folder, check=True, capture_output=True)
    times, voltages = numpy.loadtxt(folder / "out.txt").T
    return numpy.interp(PERIOD * numpy.arange(len(duties)), times, voltages)
