"""Programs from a plant's symbols to coefficients: recorded once, then run or written out.

A method's kernel is not its recipe run on a tape. The recipe works in powers of z^-1, where balls
make up for cancellation and closed forms read as in a textbook. Floats cannot: placing the poles
of three lags in that basis leaves one right digit at a period of 1e-5 time constants. So a kernel
repeats the hold and the method in powers of z - 1, which leaves them all. The two share their
decisions, such as what is cancelled, and tests hold them equal.
"""
