"""Whole commands on large plants, beside the same at a tenth of the size or by a simpler method.

The `delay` rows are the ripple-free design of exp(-Ls)/((s + 1)(s + 2)). `verify` must confirm
every claim. The predictor's plan is designed, judged and saved; at order 20 it is unstable.
`matched` samples the product of 1/(s^2 + ks/100 + k^2) over k = 1 to 25, as JSON with poles and
zeros.
"""

import io
import json
from collections.abc import Callable, Sequence
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.commands import python
from benchmarks.plants import PERIOD, lowpass, reference_hold
from benchmarks.rows import Row, Side, Work, each, require, within

Document = dict[str, Any]

# Runs a command, and gives what it printed.
Runner = Callable[[Sequence[str]], str]

_FAST_PERIOD = "0.01"


def rows(tiny: bool) -> list[Row]:
    delay, order, planned, pairs = (10, 2, 2, 2) if tiny else (300, 50, 20, 25)
    run = _in_this_process if tiny else _in_new_process

    def sizes(prepare: Callable[[Runner, int], Work], size: int) -> tuple[Side, ...]:
        """A tiny row only shows that the work runs, and one side does that."""
        return tuple(Side(partial(prepare, run, n)) for n in [size, size // 10][: 1 if tiny else 2])

    return [
        Row(
            "delay-design",
            f"`deadbeat design`, {delay} samples of delay",
            f"{delay // 10} samples",
            sizes(_design_delayed, delay),
            each(_check_delayed),
            within(5),
        ),
        Row(
            "delay-verify",
            f"`deadbeat verify`, {delay} samples of delay",
            f"{delay // 10} samples",
            sizes(_verify_delayed, delay),
            each(_check_verdicts),
            within(5),
        ),
        Row(
            "order-verify",
            f"`deadbeat verify`, order {order}",
            f"order {order // 10}",
            sizes(_verify_order, order),
            each(_check_verdicts),
            within(15),
        ),
        Row(
            "order-plan",
            f"`deadbeat design --method predictor`, order {planned}",
            f"order {planned // 10}",
            sizes(_plan, planned),
            each(_check_plan),
            within(15),
        ),
        Row(
            "matched",
            f"`deadbeat sample --method matched`, {pairs} lightly damped pairs",
            "`--method zoh`",
            tuple(Side(partial(_sample, run, pairs, method)) for method in ("matched", "zoh")),
            _check_matched,
            within(2),
        ),
    ]


def _in_new_process(arguments: Sequence[str]) -> str:
    return str(python("-m", "deadbeat_cli", *arguments).run().stdout)


def _in_this_process(arguments: Sequence[str]) -> str:
    from deadbeat_cli.app import main

    with redirect_stdout(io.StringIO()) as printed:
        main(arguments)
    return printed.getvalue()


def _delayed(samples: int) -> list[str]:
    return ["design", f"exp(-{samples * PERIOD} s)/((s+1)(s+2))", "-T", str(PERIOD)]


def _lowpass(order: int) -> list[str]:
    (gain,), bottom = lowpass(order)
    terms = "+".join(f"{c} s^{order - k}" for k, c in enumerate(bottom))
    return ["design", f"{gain}/({terms})", "-T", str(PERIOD)]


def _saved(run: Runner, size: int, arguments: Sequence[str]) -> Work:
    return Work(
        partial(run, [*arguments, "-o", "design.json"]),
        answer=lambda _: (size, json.loads(Path("design.json").read_text())),
    )


def _printed(run: Runner, *arguments: str) -> Work:
    return Work(partial(run, [*arguments, "--format", "json"]), answer=json.loads)


def _verify(run: Runner, design: Sequence[str]) -> Work:
    run([*design, "-o", "design.json"])
    return _printed(run, "verify", "design.json")


def _design_delayed(run: Runner, samples: int) -> Work:
    return _saved(run, samples, _delayed(samples))


def _verify_delayed(run: Runner, samples: int) -> Work:
    return _verify(run, _delayed(samples))


def _verify_order(run: Runner, order: int) -> Work:
    return _verify(run, _lowpass(order))


def _plan(run: Runner, order: int) -> Work:
    return _saved(run, order, [*_lowpass(order), "--method", "predictor"])


def _sample(run: Runner, pairs: int, method: str) -> Work:
    plant = "".join(f"(s^2+{k}/100*s+{k * k})" for k in range(1, pairs + 1))
    return _printed(run, "sample", f"1/({plant})", "-T", _FAST_PERIOD, "--method", method)


def _is_near(written: str, exact: Any, share: float = 1e-16) -> bool:
    return bool(abs(exact.context.mpf(written) / exact - 1) < share)


def _check_delayed(answer: tuple[int, Document]) -> None:
    """The controller is A / (B(1) - B), whatever the delay in B."""
    samples, document = answer
    b, a = reference_hold(([1], [1, 3, 2]))
    pairs = zip(document["controller"]["S"], a, strict=True)
    require(all(_is_near(found, entry / sum(b)) for found, entry in pairs), "S is wrong.")
    require(document["settling_samples"] == samples + 2, "The loop does not settle in time.")


def _check_verdicts(report: Document) -> None:
    verdicts = {claim["name"]: claim["verdict"] for claim in report["claims"]}
    require("settling_samples" in verdicts, "The settling is not checked.")
    require({*verdicts.values()} == {"confirmed"}, "A claim is not confirmed.")


def _check_plan(answer: tuple[int, Document]) -> None:
    """The first input of a plan is the one that takes the next output to the target."""
    order, document = answer
    plan = document["controller"]["plan"]
    require(len(plan) == order, "The plan does not have an input for each state.")
    first = 1 / reference_hold(lowpass(order))[0][1]
    require(_is_near(plan[0]["T"][0], first), "The first input is wrong.")


def _check_matched(matched: Document, held: Document) -> None:
    require(matched["a"] == held["a"], "The two methods give different poles.")
    zeros = [(zero["value"], zero["multiplicity"]) for zero in matched["zeros"]]
    require(zeros == [("-1", len(held["a"]) - 2)], "The zeros are not all at -1.")
