"""Small functions that generated C defines for itself, as a library's cannot be relied on."""

import sympy

_FINITE = """\
/* Reads the exponent's bits, because -ffast-math removes every other test for a NaN. */
static int {name}_finite({real} x)
{{
{layout}
    number.value = x;
    return (number.bits & exponent) != exponent;
}}"""

_SINGLE = """\
    const uint32_t exponent = UINT32_C(0x7F800000);
    volatile union {{ {real} value; uint32_t bits; }} number;"""

_DOUBLE = f"""\
#if DBL_MANT_DIG == FLT_MANT_DIG /* Some small processors have a double of 32 bits. */
{_SINGLE}
#else
    const uint64_t exponent = UINT64_C(0x7FF0000000000000);
    volatile union {{{{ double value; uint64_t bits; }}}} number;
#endif"""

_PRODUCT_ERROR = """\
/* a * b - product, exactly. A library's {fma} may round twice, so only the
 * processor's is used. Without it the factors are split in halves, and volatile keeps the
 * compiler from fusing those steps. */
static {real} {name}_product_error({real} a, {real} b, {real} product)
{{
#ifdef FP_FAST_{FMA}
    return {fma}(a, b, -product);
#else
    const {real} splitter = {splitter}; /* 2^(half the bits) + 1 */
    volatile {real} rounded = product, a_scaled = splitter * a, b_scaled = splitter * b;
    const {real} a_high = a_scaled - (a_scaled - a), a_low = a - a_high;
    const {real} b_high = b_scaled - (b_scaled - b), b_low = b - b_high;
    return a_high * b_high - rounded + a_high * b_low + a_low * b_high + a_low * b_low;
#endif
}}"""


class ProductError(sympy.Function):
    """In a program, a call of NAME_product_error(a, b, product)."""

    nargs = 3


def product_error(name: str, real: str) -> str:
    """Defines NAME_product_error, by Dekker's method."""
    if real == "float":
        fma, splitter = "fmaf", "4097.0f"
    else:
        fma, splitter = "fma", "DBL_MANT_DIG == FLT_MANT_DIG ? 4097.0 : 134217729.0"
    return _PRODUCT_ERROR.format(name=name, real=real, fma=fma, FMA=fma.upper(), splitter=splitter)


def finite_test(name: str, real: str) -> str:
    """Defines NAME_finite. Its headers are those that even a compiler without a library has."""
    layout = _DOUBLE if real == "double" else _SINGLE
    return _FINITE.format(name=name, real=real, layout=layout.format(real=real))
