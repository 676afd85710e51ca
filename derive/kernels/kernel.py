"""A kernel as users call it: keywords in, arrays of coefficients out."""

import dataclasses
import keyword
import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy

from derive.errors import DeadbeatError, excerpt
from derive.kernels import machines
from derive.kernels.arguments import LEAST_DEFAULT_DIGITS, checked_digits, precise, real_array
from derive.kernels.derivation import Derivation
from derive.kernels.listing import Listing, Slot, listing
from derive.limits import MAX_DIGITS

DOUBLE_BITS = 53
_GUARD_BITS = 32


class KernelWarning(RuntimeWarning):
    """Some of the cases that a kernel was given have no result, and are NaN."""


class Kernel:
    """A function from the values of symbols to coefficients.

    It takes one keyword for each of its `symbols`, and `is_` for a reserved name such as `is`.

    Arrays broadcast. A copy is compiled anew. The backend "mpmath" reads 0.1 as 1/10, and leaves
    mpmath's own precision alone.

    No roots are taken, so equal poles are no special case. Polynomials are held in powers of z - 1,
    and matrices as A - I, so a pole's small distance from 1 keeps its digits. Most kernels also
    hold each number as the sum of two.

    Near a period that hides a mode, the gains are large and not NaN. A hidden mode is missed if
    two different pairs of poles meet in z, or if the pair is in a factor of order 3 or more. The
    predictor and the multivariable method give their law even where it cancels an unstable root.
    The cascade model needs its denominator in factors of the first and second order.
    """

    def __init__(self, derivation: Derivation, backend: str, digits: int | None) -> None:
        digits = checked_digits(backend, digits, MAX_DIGITS)
        self._made_from = derivation, backend, digits
        self.symbols = derivation.symbols
        self._context: Any = None
        if backend == "mpmath":
            import mpmath

            self._bits = mpmath.libmp.dps_to_prec(digits or LEAST_DEFAULT_DIGITS)
            bits = max(self._bits, DOUBLE_BITS + 1)
            self._context = mpmath.MPContext()
            self._context.prec = 2 * bits + _GUARD_BITS
            self._listing = listing(derivation, bits)
            self._machine = machines.mpmath_machine(self._listing, self._context)
        else:
            self._listing = listing(derivation, DOUBLE_BITS)
            machine = machines.numba_machine if backend == "numba" else machines.numpy_machine
            self._machine = machine(self._listing)

    def __reduce__(self) -> tuple[object, ...]:
        return Kernel, self._made_from

    def __repr__(self) -> str:
        return f"<Kernel({', '.join(self.symbols)}), {self._made_from[1]}>"

    # What comes back is a law or a tuple, whichever was recorded.
    def __call__(self, /, *unnamed: object, **values: object) -> Any:
        # Python takes no is=1, so a symbol that is one of its keywords may be given as is_=1.
        for name in filter(keyword.iskeyword, self.symbols):
            if name not in values and f"{name}_" in values and f"{name}_" not in self.symbols:
                values[name] = values.pop(f"{name}_")
        self._require_names(unnamed, values)
        dtype = object if self._context else float
        arrays = {name: real_array(name, values[name], dtype) for name in self.symbols}
        cases = _common_shape(arrays)
        given = numpy.empty((len(arrays), *cases), dtype)
        for index, array in enumerate(arrays.values()):
            given[index, ...] = array
        given = given.reshape(len(arrays), math.prod(cases))
        if self._context:
            given = numpy.frompyfunc(lambda value: precise(value, self._context), 1, 1)(given)
        out = self._machine(given) if all(cases) else numpy.empty((self._rows, 0), dtype)
        status = out[-1].astype(int)
        if status.any():
            out[:, status > 0] = self._context.nan if self._context else math.nan
            warnings.warn(_warning(self._listing, status, cases), KernelWarning, stacklevel=2)
        if self._context:
            out = numpy.frompyfunc(self._for_user, 1, 1)(out)
        rows = out.reshape(len(out), *cases)
        return arranged(self._listing.layout, lambda slots: rows[slots])

    @property
    def _rows(self) -> int:
        return len(self._listing.results) + 1

    def _for_user(self, value: Any) -> object:
        import mpmath

        return mpmath.mp.make_mpf(mpmath.libmp.mpf_pos(value._mpf_, self._bits, "n"))

    def _require_names(self, unnamed: tuple[object, ...], values: dict[str, object]) -> None:
        missing = [name for name in self.symbols if name not in values]
        unknown = [name for name in values if name not in self.symbols]
        faults = ["takes no value without a name"] if unnamed else []
        if unknown:
            faults.append(f"has no symbol {excerpt(', '.join(unknown))}")
        if missing:
            faults.append(f"needs a value for {', '.join(missing)}")
        if faults:
            call = ", ".join(
                f"{name}_=..." if keyword.iskeyword(name) else f"{name}=..."
                for name in self.symbols
            )
            raise DeadbeatError(f"The kernel {' and '.join(faults)}. Call it as kernel({call}).")


def _common_shape(arrays: dict[str, numpy.ndarray]) -> tuple[int, ...]:
    try:
        return numpy.broadcast_shapes(*{array.shape for array in arrays.values()})
    except ValueError:
        listed = ", ".join(f"{name} {array.shape}" for name, array in arrays.items() if array.shape)
        raise DeadbeatError(
            f"The values must broadcast together, but their shapes are {excerpt(listed, 200)}."
        ) from None


def _warning(program: Listing, status: numpy.ndarray, cases: tuple[int, ...]) -> str:
    failed = numpy.flatnonzero(status)
    reason = program.reasons[status[failed[0]] - 1]
    if not cases:
        return f"The coefficients are NaN, because {reason}."
    first = [int(index) for index in numpy.unravel_index(failed[0], cases)]
    return f"{len(failed)} of {len(status)} cases are NaN. In the first, at {first}, {reason}."


def arranged(layout: Any, fill: Callable[[numpy.ndarray], object]) -> Any:
    """A law or a system's arrays, with fill(indices of the slots) for each polynomial or matrix."""

    def indices(part: Any) -> Any:
        return part.index if isinstance(part, Slot) else [*map(indices, part)]

    def entry(part: Any) -> object:
        if part is None or isinstance(part, str):
            return part
        if part and dataclasses.is_dataclass(part[0]) and not isinstance(part[0], Slot):
            return tuple(arranged(law, fill) for law in part)
        return fill(numpy.array(indices(part), int))

    if isinstance(layout, tuple):
        return tuple(map(entry, layout))
    return dataclasses.replace(layout, **{name: entry(p) for name, p in vars(layout).items()})
