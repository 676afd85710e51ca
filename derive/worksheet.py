"""What the notebook of a large design calculates with.

Numbers are carried to 150 digits or more, and two sides must agree to half as many decimal places.
Formulas are compared in that way at three seeded points, and long ones get names. The precision
stops at 2000 digits, which is enough for poles up to about 1000 times the sampling rate.

- `zi` is the delay z^-1. `s` is the variable of the s-plane, and `w` that of the w-plane, which is
  `v` once scaled.
- `coefficients` lists a polynomial in rising powers, and `from_coefficients` does the reverse.
- `sampled_target` is the closed loop that direct synthesis makes of its target.
- `zero_factors` splits the zeros for Dahlin's method, and `decoupled` is its law for several loops.
- `Sheet(request, points, digits)` is the worksheet of one design.

The members of a sheet:

- What was asked for: `plant`, `period`, `reduced` (the plant in lowest terms), `reference`,
  `resonators`, `option`, `wanted` (the factors of the poles) and `tolerated_plants`.
- The sampled model: `ratio` gives B and A, and finds the `poles` and the `zeros`. `matrices` gives
  A to D, and `disturbance` gives Bd and Dd.
- Polynomials in the delay: `degree`, `delay`, `quotient`, `series` and `is_stable`.
- Linear algebra: `unknown` and `unknowns` make symbols, `solve_for` and `solve` solve equations,
  and `independent` finds a matrix's independent columns.
- `tidy` shortens a formula. `equal` compares two at the points, and `alike` two lists of matrices.
- Each of the `points` puts its values in a formula, and has `exponential`, `characteristic` and
  `positive_roots`. `numbers` is a sheet without symbols.
- `show`, `show_equations` and `show_conditions` typeset results.
- `design` is the package's own design, and `differences` lists the saved coefficients that are not
  those of a law.
"""

from derive.report.notebook.direct import sampled_target
from derive.report.notebook.lag_target import decoupled, zero_factors
from derive.report.notebook.numerics import coefficients, from_coefficients, s, v, w, zi
from derive.report.notebook.sheet import Sheet

__all__ = [
    "Sheet",
    "coefficients",
    "decoupled",
    "from_coefficients",
    "s",
    "sampled_target",
    "v",
    "w",
    "zero_factors",
    "zi",
]
