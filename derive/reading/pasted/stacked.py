"""A formula that is drawn on several lines, with fraction bars and raised powers, on one line."""

import re
from itertools import pairwise

from derive.errors import DeadbeatError, excerpt
from derive.limits import MAX_NESTING

# One or two minus signs are a bar only where they cannot be signs.
BAR = re.compile(r"-{3,}|_{3,}|[─━―]+|(?<![^\s*])--(?!\S)|(?<![^\s*])-(?=\s*$)")
_RUN = re.compile(r"-+|_{3,}|[─━―]+")
_BARS_APART = re.compile(r"--- {2,}---")
_DELAY = r"(?:exp\([^()]*\)|[zq]\^\(?-\d+\)?)\s*\*"
# What MATLAB and ControlSystems.jl print in front of a bar: a delay or a gain.
_FACTOR = re.compile(rf"\s*(?:{_DELAY}|-?(?:[\d.]+(?:e[-+]?\d+)?\s*\*?)?)\s*")
# What a report prints there, as in `C(z) = S(z)/R(z) =`.
_LABEL = re.compile(r"^\s*(?:\w+\(z\)(?:/\w+\(z\))? = )+")
_TALL_BRACKETS = "⎛⎜⎝⎞⎟⎠"
_AS_BRACKETS = str.maketrans(_TALL_BRACKETS, "((()))")
_AS_SPACES = str.maketrans(_TALL_BRACKETS, " " * 6)
_WAY_OUT = "Paste it with its line breaks and spaces, or write it as (numerator)/(denominator)."


def has_bar(lines: list[str]) -> bool:
    """Whether the lines draw a fraction. A minus sign that ends a line may continue a sum."""
    return any(
        len(bar[0]) > 1 or bar[0] != "-" or _FACTOR.fullmatch(line[: bar.start()])
        for line in lines
        for bar in BAR.finditer(line)
    )


def unstacked(lines: list[str], *, from_tool: bool) -> str:
    """The formula that the lines draw. `from_tool` says that they came with a tool's headings."""
    lines = [line.rstrip() for line in lines if line.strip()]
    if len(lines) == 1:
        return _flattened(lines[0].strip(), from_tool)
    bars = [(row, bar) for row, line in enumerate(lines) for bar in BAR.finditer(line)]
    if len(bars) == 1:
        row, bar = bars[0]
        factor, after = _LABEL.sub("", lines[row][: bar.start()]), lines[row][bar.end() :]
        if _FACTOR.fullmatch(factor) and not after:
            # Columns are not needed here, so lost indentation does no harm.
            top, bottom = _side(lines[:row]), _side(lines[row + 1 :])
            if bar[0] == "-" and len(top + bottom) > 2:
                raise DeadbeatError(
                    f"The lone '-' under '{excerpt(top)}' can be a minus sign or a fraction bar. "
                    "Write the formula on one line."
                )
            return f"{factor.replace(' ', '')}({top})/({bottom})"
    if any(_BARS_APART.search(line) for line in lines):
        raise DeadbeatError(
            "Fractions that stand side by side can be a product or a row of a matrix. Write the "
            "product with *, or the matrix as [a, b; c, d]."
        )
    if not bars:
        return _side(lines)
    if (formula := _by_columns(lines)) is None:
        raise DeadbeatError(
            f"The lines round '{excerpt(lines[bars[0][0]].strip())}' do not line up as one "
            f"formula. {_WAY_OUT}"
        )
    return formula


def _flattened(line: str, from_tool: bool) -> str:
    """A fraction whose line breaks were lost, if the length of its bar confirms the reading."""
    if from_tool and re.fullmatch(r"\w\s+-\s+\w", line):
        return re.sub(r"\s+-\s+", "/", line)
    if not has_bar([line]):
        return line
    parts = re.fullmatch(rf"(.*?\S)\s+(?:({_DELAY})\s+)?(-{{2,}}|-(?=\s+\w$))\s+(\S.*)", line)
    if parts and len(BAR.findall(line)) == 1:
        top, factor, bar, bottom = (" ".join(part.split()) for part in parts.groups(""))
        spare = len(bar) - max(len(top), len(bottom))
        # Words are an unknown heading, and a bare e has lost its power.
        has_debris = re.search(r"[A-Za-z]{3} [A-Za-z]{3}|\be\b(?!\^)", f"{top}/{bottom}")
        if not has_debris and (from_tool or spare == 0 or (spare > 0 and bottom[0] not in "+-")):
            return f"{factor}({top})/({bottom})"
    raise DeadbeatError(
        f"'{excerpt(line)}' holds a fraction bar, but it is not clear what stood above and below "
        f"it. {_WAY_OUT}"
    )


def _side(lines: list[str]) -> str:
    """A numerator or denominator: one line, a line with raised powers, or a wrapped line."""
    if not lines:
        raise DeadbeatError(f"A fraction bar needs a line above it and one below. {_WAY_OUT}")
    if formula := _by_columns(lines):
        return formula
    lines = [line.strip() for line in lines]
    for before, after in pairwise(lines):
        joint = f"{before[-1]}\n{after}"
        continues = re.match(r"[-+*^(]\n|.\n[-+*^()]|\d\n[sz]\b", joint)
        # A line of powers that has slipped has no variable, or leaves a bare e behind.
        slipped = not re.search("[szq]", lines[0]) or re.search(r"\be\b", after)
        if slipped or not continues:
            raise DeadbeatError(
                f"The line '{excerpt(after)}' does not continue '{excerpt(before)}', and neither "
                f"is a known heading. Give one fraction alone. {_WAY_OUT}"
            )
    return " ".join(lines)


def _by_columns(lines: list[str], depth: int = 0) -> str | None:
    """Read a drawing as SymPy makes it, from left to right. None if any mark is out of place."""
    lines = [line for line in lines if line.strip()]
    if len(lines) < 2 or depth > MAX_NESTING:
        return lines[0].translate(_AS_BRACKETS).strip() if len(lines) == 1 else None
    width = max(map(len, lines)) + 1
    if width * len(lines) > 100_000:
        return None
    grid = [line.translate(_AS_SPACES).ljust(width) for line in lines]
    row = _baseline(grid)
    base = lines[row].translate(_AS_BRACKETS).ljust(width)
    formula = ""
    for piece in re.finditer(rf"{_RUN.pattern}| +|.", base):
        above, below = (
            [line[piece.start() : piece.end()] for line in side]
            for side in (grid[:row], grid[row + 1 :])
        )
        is_bar = _RUN.fullmatch(piece[0])
        if not "".join(above + below).strip():
            if is_bar and piece[0] != "-":
                return None
            formula += piece[0]
            continue
        # The pieces keep their tall brackets, which belong to their own baselines.
        cut = [line.ljust(width)[piece.start() : piece.end()] for line in lines]
        top = _by_columns(cut[:row], depth + 1)
        if is_bar and top and (bottom := _by_columns(cut[row + 1 :], depth + 1)):
            formula += f"(({top})/({bottom}))"
        elif piece[0].isspace() and top and _is_power(formula, above, below):
            formula += f"^({top}) "
        else:
            return None
    return formula.strip()


def _is_power(base: str, above: list[str], below: list[str]) -> bool:
    touches = any(line[0] != " " for line in above)
    return touches and bool(re.search(r"[\w)]$", base)) and not "".join(below).strip()


def _baseline(grid: list[str]) -> int:
    """The row that starts furthest left; of several, the one that starts with the longest bar."""

    def rank(row: int) -> tuple[int, int]:
        marks = grid[row].lstrip()
        bar = _RUN.match(marks)
        return len(marks), bar.end() if bar else 0

    return max(range(len(grid)), key=rank)
