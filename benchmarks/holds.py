"""The zero-order hold, in numbers and in symbols.

In numbers, both sides get a plant that was built beforehand, and the remark gives the error of
`c2d`'s worst coefficient. For an irreducible plant we also enclose roots that `c2d` does not look
for. At 50 digits, mpmath finds only the exponential of the companion matrix. In symbols, the time
runs from the typed formula to b and a, with the gain and the period as symbols too.
"""

from functools import partial
from typing import Any

from benchmarks.plants import PERIOD, Ratio, lowpass, reference_hold
from benchmarks.rows import Row, Side, Target, Work, faster, require, within, without_sympy_cache

_SYMBOLIC = {
    "real": ("six real poles", "K/((s+a)(s+b)(s+c)(s+d)(s+f)(s+g))"),
    "repeated": ("three double poles", "K/((s+a)^2 (s+b)^2 (s+c)^2)"),
    "complex": ("three complex pairs", "K/((s^2+2a*b*s+b^2)(s^2+2c*d*s+d^2)(s^2+2f*g*s+g^2))"),
}


def rows(tiny: bool) -> list[Row]:
    large = 4 if tiny else 20
    symbolic = {"real": ("one pole", "K/(s+a)")} if tiny else _SYMBOLIC
    return [
        *(
            _beside_c2d(order, kind)
            for kind in ("sections", "irreducible")
            for order in ([3] if tiny else [3, 8])
        ),
        Row(
            "hold-50-digits",
            f"Hold to 50 digits, order {large}, irreducible",
            "mpmath `expm`",
            (
                Side(partial(_hold, plant := lowpass(large, irreducible=True), 50)),
                Side(partial(_expm, plant, 50)),
            ),
            partial(_check_expm, plant, 50),
            faster(10),
        ),
        *(
            Row(
                f"hold-symbolic-{name}",
                f"Symbolic hold, {poles}",
                "",
                (Side(partial(_symbolic_hold, text)),),
                partial(_check_symbolic, text),
                Target("under 2 s", lambda cost: cost.seconds < 2),
            )
            for name, (poles, text) in symbolic.items()
        ),
    ]


def _beside_c2d(order: int, kind: str) -> Row:
    plant = lowpass(order, irreducible=kind == "irreducible")
    return Row(
        f"hold-{order}-{kind}",
        f"Hold to 17 digits, order {order}, {kind}",
        "python-control `c2d`",
        (Side(partial(_hold, plant, 17)), Side(partial(_c2d, plant))),
        partial(_check_c2d, plant),
        within(3),
    )


def _hold(plant: Ratio, digits: int) -> Work:
    import derive

    return Work(
        lambda system: derive.sample(system, float(PERIOD)).coefficients(digits),
        lambda: (derive.transfer_function(*plant), *without_sympy_cache()),
        lambda sides: [[str(coefficient) for coefficient in side] for side in sides],
    )


def _c2d(plant: Ratio) -> Work:
    import control

    return Work(
        lambda system: control.c2d(system, float(PERIOD)),
        lambda: (control.tf(*plant),),
        lambda held: ([0.0, *held.num[0][0].tolist()], held.den[0][0].tolist()),
    )


def _expm(plant: Ratio, digits: int) -> Work:
    """The exponential of the companion matrix, with the held input as one more state."""
    import mpmath

    ctx = mpmath.MPContext()
    ctx.dps = digits
    (gain,), (_, *denominator) = plant
    order = len(denominator)
    matrix = ctx.zeros(order + 1)
    for i, coefficient in enumerate(reversed(denominator)):
        matrix[i, i + 1], matrix[order - 1, i] = 1, -coefficient
    matrix = matrix * PERIOD.numerator / PERIOD.denominator

    def step_response(flow: Any) -> list[str]:
        state, response = ctx.matrix([0] * order + [gain]), []
        for _ in range(order):
            state = flow * state
            response.append(str(state[0]))
        return response

    return Work(partial(ctx.expm, matrix), answer=step_response)


def _symbolic_hold(text: str) -> Work:
    import derive

    return Work(lambda: derive.sample(text, "T").coefficients(), without_sympy_cache)


def _worst_error(found: Any, exact: Any) -> Any:
    """The largest relative error in a list of numbers. A zero must be found exactly."""
    from verify.reference.algebra.context import context

    ctx = context(100)
    require(len(found) == len(exact), f"There are {len(found)} numbers, not {len(exact)}.")
    errors = [(ctx.mpf(value) - right, right) for value, right in zip(found, exact, strict=True)]
    return max(abs(error / right) if right else ctx.inf if error else 0 for error, right in errors)


def _checked_hold(plant: Ratio, ours: Any, digits: int) -> tuple[list[Any], list[Any]]:
    b, a = reference_hold(plant)
    error = max(map(_worst_error, ours, (b, a)))
    require(error <= 5 * 10.0**-digits, f"A coefficient is not right to {digits} digits.")
    return b, a


def _check_c2d(plant: Ratio, ours: Any, theirs: Any) -> str:
    b, a = _checked_hold(plant, ours, 17)
    # Floats find b as a difference of numbers the size of a, and can be held to no more than that.
    gaps = [abs(x - y) for x, y in zip(theirs[0] + theirs[1], b + a, strict=True)]
    require(max(gaps) < 1e-13 * max(map(abs, a)), "`c2d` has sampled another plant.")
    return f"`c2d` has a relative error of {float(max(map(_worst_error, theirs, (b, a)))):.0e}"


def _check_expm(plant: Ratio, digits: int, ours: Any, step_response: list[str]) -> None:
    from verify.reference.designs.predictor import Recursion

    b, a = _checked_hold(plant, ours, digits)
    exact = Recursion([-entry for entry in a[1:]], b[1:], delay=1).run([1] * (len(a) - 1))
    error = _worst_error(step_response, exact)
    require(error < 10.0 ** (5 - digits), "`expm` gives another step response.")


def _check_symbolic(text: str, sides: Any) -> None:
    import sympy

    import derive

    symbols = sorted(sympy.Tuple(*sides[0]).free_symbols, key=str)
    point = {symbol: sympy.Rational(i, 11) for i, symbol in enumerate(symbols, 1)}
    values = {symbol.name: value for symbol, value in point.items() if symbol.name != "T"}
    point |= {symbol: sympy.Rational(PERIOD) for symbol in symbols if symbol.name == "T"}
    plant = derive.plant(text, values=values)
    numbers = [[str(entry.xreplace(point).evalf(40)) for entry in side] for side in sides]
    _checked_hold((plant.numerator, plant.denominator), numbers, 30)
