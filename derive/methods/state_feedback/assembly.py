"""A state-feedback law from its structure and its two gains."""

from collections.abc import Callable

from derive.arithmetic import matrices, polynomials
from derive.arithmetic.field import Field, Matrix, Polynomial
from derive.controllers.internal_model import augmented, internal_model, reference_gain
from derive.designs.problem import Problem, no_steady_gain
from derive.errors import DeadbeatError
from derive.methods.poles import Factors
from derive.methods.state_feedback.structure import LawStructure, state_rows, tracked_rows
from derive.methods.states import placement
from derive.methods.states.steady_state import at_rest, steady_state
from derive.methods.stepwise import require_true_divisors, spell_gain, with_plain_entries
from derive.model.continuous import in_field
from derive.model.laws import StateFeedbackLaw
from derive.model.references import Reference
from derive.spelling import option

# K for the pair A, B; or an observer's gain for the pair A, C.
Gain = Callable[[Matrix, Matrix], Matrix]


def placing(field: Field, wanted: Factors, *, in_steps: bool = False) -> Gain:
    return lambda A, B: _placed(field, (A, B), wanted, "poles", in_steps=in_steps)


def placing_observer(field: Field, wanted: Factors, *, in_steps: bool = False) -> Gain:
    def gain(A: Matrix, C: Matrix) -> Matrix:
        dual = matrices.transpose(A), matrices.transpose(C)
        return matrices.transpose(_placed(field, dual, wanted, "observer poles", in_steps=in_steps))

    return gain


def assembled(
    field: Field,
    problem: Problem,
    system: list[Matrix],
    structure: LawStructure,
    gain: Gain,
    observer_gain: Gain,
) -> StateFeedbackLaw[Matrix]:
    A, B, C, D = system
    channels, parts = problem.plant.given.channels, dict[str, Matrix]()
    Cr, Nx, Nu = tracked_rows(field, channels), None, None
    if structure.modelled:
        Ai, Bi, (Aa, Ba) = _with_model(field, problem, system, Cr, structure.modelled)
        K = gain(Aa, Ba)
        parts |= {"Cr": Cr, "Ai": Ai, "Bi": Bi, "Nr": reference_gain(field, K, Ai, Bi)}
    else:
        K = gain(A, B)
        parts |= {} if channels.tracks_all else {"Cr": Cr}
    L = None
    if structure.observer is None:
        parts["Ny"] = state_rows(field, problem, len(A))
    else:
        parts |= observer_parts(field, system, structure.observer, observer_gain)
        L = parts.pop("L")
    if structure.command == "state" and not structure.modelled:
        Nx, Nu = steady_state(field, problem, system)
        parts |= {} if L else {"Nr": matrices.add(field.product(K, Nx), Nu)}
    if structure.feedforward:
        Bd, Dd = problem.plant.states.disturbance_rows(field)
        Bd, Dd = with_plain_entries(field, [*system, Bd, Dd], "abcdef")[4:]
        rest = at_rest(field, problem, system, matrices.scale(Bd + field.product(Cr, Dd), -1))
        weights = matrices.beside(matrices.columns(K, 0, len(A)), matrices.identity(field, len(K)))
        parts |= {"Nd": field.product(weights, rest), "Bd": Bd, "Dd": Dd}
    require_true_divisors(field, filter(None, (K, L, Nx, Nu, *parts.values())))
    return StateFeedbackLaw(K, L, Nx, Nu, A, B, C, D, structure.command, **parts)


def observer_parts(
    field: Field, system: list[Matrix], observer: str, gain: Gain
) -> dict[str, Matrix]:
    """L, and the Lx of a current observer."""
    A, _, C, _ = system
    if observer != "current":
        return {"L": gain(A, C)}
    Lx = gain(A, _ahead(field, system))
    return {"L": field.product(A, Lx), "Lx": Lx}


def _ahead(field: Field, system: list[Matrix]) -> Matrix:
    """C A, by which a current observer sees the last sample's state."""
    A, _, C, D = system
    if not matrices.is_zero(field, D):
        raise DeadbeatError(
            "The plant passes its input straight through, so this sample's measurement depends on "
            "the input that a current observer would compute from it. Use "
            f"{option(observer='predicting')}."
        )
    return field.product(C, A)


def model_factors(field: Field, reference: Reference) -> list[Polynomial]:
    """The factors of the annihilator, in the order of an internal model's states."""
    steady = [polynomials.difference(field, reference.integrators)] if reference.integrators else []
    return steady + [wave.resonator(field) for wave in reference.sinusoids]


def _with_model(
    field: Field, problem: Problem, system: list[Matrix], Cr: Matrix, reference: Reference
) -> tuple[Matrix, Matrix, list[Matrix]]:
    """Ai and Bi, and A and B of the plant with them. No zero may hide them from the input."""
    reached = sum(map(len, placement.reachable_chains(field, *system[:2])))

    def joined(factors: list[Polynomial]) -> tuple[Matrix, Matrix, list[Matrix]] | None:
        Ai, Bi = internal_model(field, factors, len(Cr))
        pair = augmented(field, system, Ai, field.product(Bi, Cr))
        is_reached = sum(map(len, placement.reachable_chains(field, *pair))) == reached + len(Ai)
        return (Ai, Bi, pair) if is_reached else None

    if whole := joined(model_factors(field, reference)):
        return whole
    for wave in reference.sinusoids:
        if not joined([wave.resonator(field)]):
            raise DeadbeatError(
                f"The sampled plant has a zero at {wave.name}, so no input makes its output follow "
                "that sinusoid. Leave it out of the reference, or track another output."
            )
    raise no_steady_gain("s = 0" if problem.plant.is_continuous else "z = 1")


def _placed(
    field: Field, pair: tuple[Matrix, Matrix], wanted: Factors, placed: str, *, in_steps: bool
) -> Matrix:
    """`in_steps` has a long gain in symbols written as the steps of Ackermann's formula."""
    A, B = pair
    chains = placement.reachable_chains(field, A, B)
    count, most = sum(len(factor) - 1 for factor in wanted), sum(map(len, chains))
    least = 0
    if wanted:
        every, fixed = field.characteristic(A), placement.unreachable_polynomial(field, A, chains)
        least = len(polynomials.trimmed(field, every)) - len(polynomials.trimmed(field, fixed))
    if not least <= count <= most:
        needed = most if least == most else f"{least} to {most}"
        raise DeadbeatError(
            f"The plant needs {needed} {placed}, and {count} {'was' if count == 1 else 'were'} "
            f"given. A complex pair counts as two. Give that many, or none for a deadbeat design."
        )
    factors = in_field(field, wanted)
    K = placement.gain(field, A, B, chains, factors)
    if in_steps and len(chains) == 1 and most == len(A):
        spell_gain(field, K, pair, factors, observer=placed != "poles")
    return K
