"""The figures of a simulated step, from its samples alone."""

from dataclasses import dataclass

import numpy

BAND = 0.02


def samples_to_stay_within(errors, band):
    """The length of the run if it ends outside the band. A NaN is outside."""
    outside = numpy.flatnonzero(~(abs(errors) <= band))
    return int(outside[-1]) + 1 if outside.size else 0


def most_samples(expected):
    """A figure may be this much worse than expected: 25% or one sample."""
    return max(1.25 * expected, expected + 1)


@dataclass(frozen=True)
class StepResponse:
    """`outputs` starts at the sample that first sees the step, from 0 to `target`.

    For a space vector the error is a vector too, so what leaks into the other axis counts.
    """

    target: complex
    outputs: numpy.ndarray

    @property
    def settling_samples(self):
        return samples_to_stay_within(self.outputs - self.target, BAND * abs(self.target))

    @property
    def overshoot_percent(self):
        return 100 * max((self.outputs / self.target).real.max() - 1, 0)

    @property
    def steady_error(self):
        """The mean of the last 20 samples, which takes out the ripple, as a share of the step."""
        return abs(self.outputs[-20:].mean() / self.target - 1)
