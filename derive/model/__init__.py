"""Systems, exact numbers, polynomials and the readers of what people type."""
