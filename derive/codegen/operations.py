"""The arithmetic in a block of a program, as it is written."""

from dataclasses import astuple, dataclass

import sympy
from flint import fmpz_mpoly

from derive.codegen.assignments import Factor
from derive.codegen.program import Block, assignments

_NAMES = (
    ("multiplication", "multiplications"),
    ("addition or subtraction", "additions or subtractions"),
    ("division", "divisions"),
    ("call to math.h", "calls to math.h"),
)


@dataclass(frozen=True)
class Operations:
    products: int
    sums: int
    quotients: int
    calls: int

    @property
    def total(self) -> int:
        return sum(astuple(self))

    def __str__(self) -> str:
        counts = zip(astuple(self), _NAMES, strict=True)
        return ", ".join(f"{n} {one if n == 1 else many}" for n, (one, many) in counts if n)


def math_calls(factor: Factor) -> int:
    if not isinstance(factor, sympy.Expr):
        return 0
    nodes = sympy.preorder_traversal(factor)
    return sum(node.is_Function or (node.is_Pow and node.exp != -1) for node in nodes)


def operations(block: Block) -> Operations:
    """Each assignment counts once, even in a loop or a branch."""
    products = sums = quotients = calls = 0
    for line in assignments(block):
        products += sum(len(term.factors) - 1 for term in line.terms)
        sums += len(line.terms[1:])
        quotients += line.divisor is not None
        for factor in line.factors():
            calls += math_calls(factor)
            if isinstance(factor, fmpz_mpoly):
                sums += len(factor) - 1
                terms = (int(sum(powers)) + (abs(weight) != 1) for powers, weight in factor.terms())
                products += sum(max(count - 1, 0) for count in terms)
            elif isinstance(factor, sympy.Expr):
                nodes = list(sympy.preorder_traversal(factor))
                sums += sum(len(node.args) - 1 for node in nodes if node.is_Add)
                quotients += sum(node.is_Pow and node.exp == -1 for node in nodes)
                kept = ([a for a in n.args if a != -1] for n in nodes if n.is_Mul)
                products += sum(len(parts) - 1 for parts in kept)
    return Operations(products, sums, quotients, calls)
