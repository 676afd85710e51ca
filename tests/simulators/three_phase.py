"""Current loops in motulator, whose models share nothing with the plant files.

Its converter switches by carrier comparison, one period after the currents were read. They are read
at each peak and trough of the carrier, so a period is half of the carrier's.
"""

import cmath
import math
from dataclasses import dataclass

import numpy
from motulator.common.control import PWM
from motulator.common.utils import abc2complex
from motulator.drive import model as drive
from motulator.drive.control.sm import CurrentController
from motulator.drive.utils import (
    InductionMachineInvGammaPars,
    InductionMachinePars,
    SynchronousMachinePars,
)
from motulator.grid import model as grid
from motulator.grid.utils import ACFilterPars

from tests.simulators.exported import Firmware
from tests.simulators.response import BAND, StepResponse


@dataclass(frozen=True)
class Reading:
    """What an interrupt reads. The vectors are in the frame at `angle`, which turns at `speed`."""

    angle: float
    speed: float
    link: float
    current: complex
    fed_forward: tuple = ()


def _in_frame(phases, angle):
    return abc2complex(phases) * cmath.exp(-1j * angle)


def salient_parameters(d_scale=1, q_scale=1):
    """With one pair of poles, every speed is electrical."""
    inductances = {"L_d": 0.036 * d_scale, "L_q": 0.051 * q_scale}
    return SynchronousMachinePars(n_p=1, R_s=3.6, psi_f=0.545, **inductances)


class SalientMachine:
    """`speed` and `link` are functions of time."""

    period = 200e-6

    def __init__(self, scales=(1, 1), speed=lambda t: 300, link=lambda t: 540):
        self._link = link
        self.model = drive.Drive(
            drive.VoltageSourceConverter(link(0)),
            drive.SynchronousMachine(salient_parameters(*scales)),
            drive.ExternalRotorSpeed(numpy.vectorize(speed, otypes=[float])),
        )

    def read(self):
        model = self.model
        model.converter.par.u_dc = self._link(model.t0)
        angle = model.mechanics.meas_position()
        current = _in_frame(model.machine.meas_currents(), angle)
        speed = float(model.mechanics.meas_speed())
        return Reading(angle, speed, model.converter.meas_dc_voltage(), current)


class InductionMachine:
    """The rotor turns at 250 rad/s and the frame at 260. It starts without flux."""

    period = 200e-6

    def __init__(self, leakage_scale=1):
        inverse_gamma = InductionMachineInvGammaPars(
            n_p=1, R_s=3.7, R_R=2.1, L_sgm=0.021 * leakage_scale, L_M=0.224
        )
        self.model = drive.Drive(
            drive.VoltageSourceConverter(540),
            drive.InductionMachine(InductionMachinePars.from_inv_gamma_model_pars(inverse_gamma)),
            drive.ExternalRotorSpeed(lambda t: 250 + 0 * t),
        )

    def read(self):
        angle = 260 * self.model.t0
        return Reading(angle, 260, 540, _in_frame(self.model.machine.meas_currents(), angle))


class LclFilter:
    """What is fed forward is the source's voltage, behind all of the grid side's inductance."""

    period = 100e-6
    VOLTAGE, SPEED = 326.6, 2 * math.pi * 50

    def __init__(self, grid_side=3e-3):
        self.model = grid.GridConverterSystem(
            grid.VoltageSourceConverter(650),
            grid.ACFilter(ACFilterPars(L_fc=3e-3, C_f=10e-6, L_fg=grid_side, u_fs0=self.VOLTAGE)),
            grid.ThreePhaseVoltageSource(self.SPEED, self.VOLTAGE),
        )

    def read(self):
        angle = self.SPEED * self.model.t0
        current = _in_frame(self.model.ac_filter.meas_grid_currents(), angle)
        return Reading(angle, self.SPEED, 650, current, (self.VOLTAGE,))


class ExportedControl:
    """The interrupt of a drive that uses the exported code."""

    def __init__(self, library, *, follows_link=False, follows_speed=False):
        self._firmware = Firmware(library)
        self._follows_link, self._follows_speed = follows_link, follows_speed
        # With frame_speed, the gains allow for the frame's turning, so the angle is not advanced.
        self._pwm = PWM(k_comp=0)

    def duties(self, period, reference, now):
        if self._follows_speed:
            self._firmware.tune(now.speed)
        if self._follows_link:
            self._firmware.limit(now.link / math.sqrt(3))
        voltage = self._firmware.step_vectors(reference, now.current, *now.fed_forward)
        return self._pwm(period, voltage * cmath.exp(1j * now.angle), now.link, now.speed)


class MotulatorPi:
    """The salient machine's PI at 200 Hz, called as motulator's CurrentVectorControl calls it."""

    def __init__(self):
        self._pi = CurrentController(salient_parameters(), 2 * math.pi * 200)
        self._pwm = PWM()

    def duties(self, period, reference, now):
        turn = cmath.exp(1j * now.angle)
        realised = self._pwm.get_realized_voltage() / turn
        voltage = self._pi.output(reference, now.current)
        self._pi.update(period, realised, now.speed)
        return self._pwm(period, voltage * turn, now.link, now.speed)


class _Interrupt:
    """What motulator's Simulation takes as a control system."""

    def __init__(self, plant, control, references):
        self._plant, self._control, self._references = plant, control, references
        self.currents = []

    def __call__(self, _model):
        now, period = self._plant.read(), self._plant.period
        reference = self._references[len(self.currents)]
        self.currents.append(now.current)
        return period, self._control.duties(period, reference, now)

    def post_process(self):
        pass


def currents(plant, control, references):
    """The current that is read with each reference."""
    plant.model.pwm = drive.CarrierComparison()
    interrupt = _Interrupt(plant, control, references)
    drive.Simulation(plant.model, interrupt).simulate((len(references) - 0.5) * plant.period)
    # motulator stops at an invalid number, without an exception.
    assert len(interrupt.currents) == len(references)
    return numpy.array(interrupt.currents)


def step_response(plant, control, target, *, rest=80, samples=80):
    """The loop first has `rest` samples to take up the machine's or the grid's voltage."""
    read = currents(plant, control, [0j] * rest + [target] * samples)
    assert abs(read[rest - 10 : rest]).max() < BAND * abs(target) / 2, "not at rest before the step"
    return StepResponse(target, read[rest:])
