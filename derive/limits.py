"""The stated limits on input. docs/guarantees.md lists them for users."""

MAX_DIGITS = 2000
MAX_ORDER = 100
MAX_DELAY_SAMPLES = 1000
MAX_CHANNELS = 20
MAX_SYMBOLIC_ORDER = 10
MAX_SYMBOLIC_STATES = 4
# State feedback on distinct real poles is worked out mode by mode, which allows more.
MAX_SYMBOLIC_MODES = 6
# Poles plus samples of delay: the size of the equations that a design solves.
MAX_DESIGN_ORDER = 400
MAX_DESIGN_STATES = 100
# The rows of a schedule's table.
MAX_NODES = 129
# |pole| * period, beyond which exp(pole * period) has an exponent of over eight digits.
MAX_STIFFNESS = 10**8

MAX_TEXT_LENGTH = 20_000
MAX_PAPER_LENGTH = 1_000_000
# The symbols that all of a paper's macros may expand to.
MAX_MACRO_OUTPUT = 200_000
MAX_NESTING = 50
MAX_EXPONENT = 1000
# Stays under the 4300 digits beyond which Python refuses to print an integer.
MAX_NUMBER_BITS = 12_000
MAX_SYMBOLS = 64
MAX_TERMS = 3000
# Intermediate results of a symbolic derivation swell far beyond its answers.
MAX_WORKING_TERMS = 50_000
# Those of an identity that only adds a figure to the report.
MAX_OPTIONAL_TERMS = 8000

# In all the inequalities for one factor of a loop, with a name for each of its coefficients.
MAX_CONDITION_TERMS = 400
# Operations, of about a microsecond each, after which a proof over a range gives way to trials.
MAX_PROOF_WORK = 60_000_000
