"""What `deadbeat COMMAND --help` shows: the options under headings, and then examples."""

from typing import Any

from typer.core import TyperCommand

from derive.methods.catalogue import METHODS

# The help of the option that the list of design methods follows.
CHOOSE_METHOD = "One of the methods below."

# What each example does, and its arguments. A test runs them all, in this order.
EXAMPLES = {
    "design": {
        "Settle in the fewest samples, and save the design": '"1/(s(s+1))" -T 1 -o servo.json',
        "Judge the loop with a real actuator and sensor": (
            '"1/(s(s+1))" -T 0.5 --limits -2:2 --resolution 0.001'
        ),
        "Get a closed form": '"1/(L s + R)" -T T',
        "Stay stable while a parameter drifts": ('"K/(s+1)" -T 0.5 --set K=1 --tolerate K=0.5:3'),
        **dict(method.example for method in METHODS.values() if method.example),
    },
    "sample": {
        "The exact zero-order hold": '"exp(-0.25s)/(s+1)" -T 0.1 --digits 6',
        "The same in symbols": '"a/(s+a)" -T T',
        "Tustin's rule, exact at 50 Hz": '"(s+20)/(s+900)" -T 1ms --method tustin --prewarp 50Hz',
    },
    "transform": {
        "A sequence's z-transform": '"k^2 a^k"',
        "The modified z-transform of a function of s": '"1/(s+a)" --offset m',
        "An inverse": '"z/(z^2 - 2 b z + 1)" --assume "b < 1"',
        "A saved design's step response": "servo.json",
    },
    "equations": {
        "Barrett's equations": "--order 3",
        "A C function for one plant": '--plant "1/(s(s+1))" -T 1 --format c',
    },
    "simulate": {
        "Run with an actuator's limits, and save the run": "servo.json --limits -1:1 -o log.csv",
        "Run the same controller on another plant": 'servo.json --plant "1.2/(s(s+1))"',
    },
    "verify": {
        "Recheck every claim of a saved design": "servo.json",
        "Compare a log with the design": "servo.json --limits -1:1 --table log.csv",
        "Recompute the numbers of one publication": "--source franklin_w8",
    },
    "sweep": {
        "See what a shorter period costs": '"1/(s(s+1))" -T 0.1:1:4',
        "Try one controller on several plants": (
            '"1/(s(s+a))" -T 0.5 --set a=1 --vary a=0.5,2 --fixed'
        ),
    },
    "robust": {
        "Design at K = 1, and find the stable range": '"K/(s+1)" -T 0.5 --set K=1 --vary K=0.1:5',
        "The same for a saved controller": ('"K/(s(s+1))" --controller servo.json --vary K=0.1:5'),
    },
    "structures": {"Each arrangement of a filter, with its cost": '"(z-0.2)/((z-0.9)(z-0.8))"'},
    "wordlength": {"Judge one number format": "servo.json --structure direct --word fixed16"},
    "export": {
        "C in single precision, with a header": (
            "servo.json --c-type float -o servo.c --header servo.h"
        ),
        "With limits and anti-windup": "servo.json --limits -1:1 -o servo.c",
        "For a processor without floating point": (
            "servo.json --c-type int16 --full-scale y=2 --full-scale u=8"
        ),
    },
    "notebook": {"Derive a saved design step by step": "servo.json -o servo.ipynb"},
}


class HelpfulCommand(TyperCommand):
    """Typer groups options only with Rich, which is slow to load and reads [k] as markup.

    Its context and formatter have private types.
    """

    def format_options(self, ctx: Any, formatter: Any) -> None:
        groups: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
        for option in self.get_params(ctx):
            usual = "Arguments" if option.param_type_name == "argument" else "Options"
            if record := option.get_help_record(ctx):
                heading = getattr(option, "rich_help_panel", None) or usual
                groups.setdefault(heading, []).append(record)
        for heading, records in groups.items():
            if records:
                with formatter.section(heading):
                    formatter.write_dl(records, col_max=26)
            if any(text.startswith(CHOOSE_METHOD) for _, text in records):
                with formatter.section("Methods"):
                    formatter.write_dl([(name, each.purpose) for name, each in METHODS.items()])

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        with formatter.section("Examples"):
            for purpose, arguments in EXAMPLES.get(self.name or "", {}).items():
                formatter.write(f"  # {purpose}\n  deadbeat {self.name} {arguments}\n")
