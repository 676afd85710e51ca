"""Print the table that docs/generated-code.md sums up. It needs arm-none-eabi-gcc and `embedded`.

The errors are those of int16 against the same loop in doubles, for random steps of the reference.
"Ratio" is the bound over the worst error seen. "CMSIS-DSP" is the worst error of its Q15 biquads on
that run, in their best arrangement; they cannot run a law that does not act on the error alone.
The last columns are instructions for a step, libgcc's included, on an emulated Cortex-M0.
"""

import statistics
import struct
import tempfile
from pathlib import Path

import numpy

import derive
from benchmarks.integer import cmsis
from benchmarks.integer.cortex import Processor
from benchmarks.integer.loops import Plant, Script, converted, random_steps, unrounded

BARRETT = "1/((1+s/(2pi*1.6))(1+0.5s/(2pi*16)+s^2/(2pi*16)^2))"
PI = {"method": "pi", "damping": 0.7, "settling_time": 3}
LEAD = {"method": "lead", "phase_margin": 50, "error_constant": 2}
# The plant, the period, the design's options, and the full scale of u. That of y is 2.
CASES = {
    "Servo, ripple-free": ("1/(s(s+1))", 1, {}, 10),
    "Servo, lead": ("1/(s(s+1))", 0.1, LEAD, 10),
    "Servo, observer": ("1/(s(s+1))", 1, {"method": "state-feedback"}, 10),
    "Lag, PI": ("1/(s+1)", 0.1, PI, 10),
    "Lag with delay": ("exp(-2.3s)/(s+1)", 0.5, {}, 10),
    "Unstable plant": ("1/((s-1)(s+2))", 0.2, {"integral": True}, 100),
    "Barrett, 20 ms": (BARRETT, "20ms", {}, 10),
    "Barrett, 5 ms": (BARRETT, "5ms", {}, 250),
    "Barrett, 0.5 ms": (BARRETT, "0.5ms", {}, 200000),
}
Y, SAMPLES, COUNTED = 2, 4000, 200
HEADER = (
    "Loop | Structure | Bound | Worst seen | Ratio | CMSIS-DSP | Ratio in int32 "
    "| int16 | int32 | float | float / int16"
)


def _bits_of(value):
    return struct.unpack("<i", struct.pack("<f", value))[0]


def _instructions(design, options, signals):
    """The mean for a step, on the signals of a run. Integer code must pass its self-test."""
    with tempfile.TemporaryDirectory() as folder:
        source = derive.export(design, name="c", **options).source
        processor = Processor(Path(folder), source, "-Dc_SELF_TEST")
    if options["c_type"] != "float" and processor.call("c_self_test"):
        raise SystemExit("The self-test failed on the Cortex-M0.")
    processor.call("c_reset")
    processor.instructions = 0
    for r, y in signals:
        processor.call("c_step", r, y)
    return processor.instructions / len(signals)


def measure(plant, period, options, U):
    design, scales = derive.design(plant, period, **options), {"y": Y, "u": U}
    system, double = Plant.of(design), derive.export(design, language="python").source
    exports = {
        bits: derive.export(design, language="python", c_type=f"int{bits}", full_scale=scales)
        for bits in (16, 32)
    }
    # Small enough for r - y to fit the Q15 input of the biquads.
    r = random_steps(1, min(exports[16].integer.free_reference, Y / 4), SAMPLES)
    wanted = system.outputs(unrounded(double, (1, 1)), r)

    def worst(step, bits):
        return abs(system.outputs(converted(step, bits, Y, U), r) - wanted).max()

    errors, counts = {}, {}
    pairs = numpy.hstack([r, wanted])[:COUNTED]
    for bits, export in exports.items():
        script = Script(export.source, (1, 1))
        errors[bits] = worst(lambda r, y, script=script: script.call("step", r, y), bits)
        signals = numpy.round(pairs / Y * 2 ** (bits - 1)).astype(int).tolist()
        chosen = {"full_scale": scales, "structure": next(iter(export.integer.structures))}
        counts[bits] = _instructions(design, {"c_type": f"int{bits}", **chosen}, signals)
    floats = [list(map(_bits_of, pair)) for pair in pairs]
    counts["float"] = _instructions(design, {"c_type": "float"}, floats)
    law, theirs = design.controller, None
    if hasattr(law, "T") and law.T == law.S:
        R, S = (numpy.array(p, float) for p in (law.R, law.S))
        theirs = min(worst(step, 16) for step in cmsis.arrangements(R, S, Y / U))
    return exports, errors, theirs, counts


def main():
    print(f"| {HEADER} |", "|---" * (HEADER.count("|") + 1) + "|", sep="\n")
    ratios, gains = {16: [], 32: []}, []
    for name, case in CASES.items():
        exports, errors, theirs, counts = measure(*case)
        for bits, export in exports.items():
            ratios[bits].append(export.error_bound / errors[bits])
        gains.append(counts["float"] / counts[16])
        cells = [
            name,
            next(iter(exports[16].integer.structures)),
            f"{exports[16].error_bound:.2e}",
            f"{errors[16]:.2e}",
            f"{ratios[16][-1]:.1f}",
            f"{theirs:.2e}" if theirs else "-",
            f"{ratios[32][-1]:.1f}",
            *(f"{count:.0f}" for count in counts.values()),
            f"{gains[-1]:.1f}",
        ]
        print(f"| {' | '.join(cells)} |", flush=True)
    medians = [f"{statistics.median(each):.1f}" for each in (*ratios.values(), gains)]
    print("\nMedians: ratio {} in int16 and {} in int32; float / int16 {}.".format(*medians))


if __name__ == "__main__":
    main()
