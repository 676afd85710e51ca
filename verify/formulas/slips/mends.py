"""Find the one small edit that makes a false claim true.

Edits are screened at two points, and the survivors are decided like any claim, from the author's
own text with the line replaced.
"""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import groupby, islice
from operator import itemgetter

from flint import acb, arb

from derive.errors import DeadbeatError
from derive.reading.formulas.equations import STATEMENT_FUNCTIONS, TRANSFORMS, parse_chain, parts_of
from derive.reading.formulas.parser import Node, Tree
from verify.formulas.algebra.enclosures import FIRST_BITS, Enclosure, Point
from verify.formulas.algebra.points import Domain
from verify.formulas.algebra.terms import Term
from verify.formulas.deciding.decision import Decision
from verify.formulas.deciding.digits import Rounding, decimals_in, half_unit
from verify.formulas.deciding.judge import judge
from verify.formulas.deciding.sequences import differences, samples_in, sides_of, starts
from verify.formulas.limits import OutOfTime, require_time
from verify.formulas.reading.expansion import Expander
from verify.formulas.reading.manuscript import Manuscript
from verify.formulas.reading.sheet import Assertion, mentions
from verify.formulas.slips.edits import BRACKET, EXPONENT, KINDS, Edit, Editor, Stock, numerals_near

_MOST_SYMBOLS = 40
_MOST_FACTORS = 20
_MOST_RIVAL_EDITS = 300

# One of the `KINDS`, and whether the edit is in what is sampled. None for a corrected decimal.
_Kind = tuple[int, bool] | None


@dataclass(frozen=True)
class Repair:
    """The author's line, corrected. `cured` and `broken` are claims, by their places.

    `rivals` do as well with an edit of the same kind, each in another statement.
    """

    statement: int
    line: int
    text: str
    typed: str
    cured: frozenset[int]
    broken: frozenset[int]
    is_causal: bool
    rivals: tuple["Repair", ...] = ()

    @property
    def merit(self) -> tuple[bool, int, bool]:
        return not self.broken, len(self.cured), self.is_causal


class _AnyPoint(dict[Term, Term]):
    """A point that has a value for whatever an edit brings in."""

    def __init__(self, known: Point, domain: Domain, seed: int) -> None:
        super().__init__(known)
        self.domain, self.seed = domain, seed

    def __missing__(self, variable: Term) -> Term:
        return self.domain.point([variable], self.seed)[variable]


def blurred(zeros: Sequence[Term], decision: Decision, domain: Domain, seed: int = 0) -> Enclosure:
    """At the point of failure, or at another for a `seed`, with a ball for each rounded decimal."""
    point = _AnyPoint({} if seed else decision.point or {}, domain, seed)
    values = Enclosure(point, FIRST_BITS + 2 * decision.spread)
    _blur(values, zeros)
    return values


def _blur(values: Enclosure, zeros: Sequence[Term]) -> None:
    for decimal in decimals_in(zeros):
        if decimal.data.rounded and decimal not in values.values:
            values.values[decimal] = acb(values(decimal) + arb(0, half_unit(decimal.data)))


class Mender:
    def __init__(self, manuscript: Manuscript, decisions: Sequence[Decision]) -> None:
        self.manuscript, self.decisions = manuscript, decisions
        self.sheet, self.expander = manuscript.sheet, manuscript.expander
        self.claims: list[Assertion] = self.sheet.claims
        links = ([c.link, *(d.link for d in self.sheet.used_by(c))] for c in self.claims)
        self.statements = [list(dict.fromkeys(link.statement for link in own)) for own in links]
        self._starts: dict[frozenset[Term], int] = {}
        self._screens: dict[int, list[Enclosure]] = {}

    def _users(self, statement: int, verdict: str) -> list[int]:
        pairs = enumerate(zip(self.statements, self.decisions, strict=True))
        return [n for n, (used, d) in pairs if statement in used and d.verdict == verdict]

    def best(self, place: int, most_edits: int) -> Repair | None:
        """Of those that mend this claim, the first that mends the most and breaks none."""
        best: Repair | None = None
        failing = {s: len(self._users(s, "fails")) for s in self.statements[place]}
        best_kind = None
        with suppress(OutOfTime):
            for kind, statement, edit in islice(self._candidates(place), most_edits):
                require_time()
                if best is None or best.merit < (True, failing[statement], True):
                    if better := self._tried(place, statement, edit, best):
                        best, best_kind = better, kind
                elif best.merit >= (True, max(failing.values()), True):
                    break
            if best and not best.broken:
                for rival in self._rivals(place, best, best_kind):
                    best = replace(best, rivals=(*best.rivals, rival))
        return best

    def _rivals(self, place: int, best: Repair, best_kind: _Kind) -> Iterator[Repair]:
        """The claims cannot tell which of these statements has the slip, so the reader must."""
        others = {s for s in self.statements[place] if best.cured <= {*self._users(s, "fails")}}
        others.discard(best.statement)
        if best_kind is None or not others:
            return
        turns = groupby(self._candidates(place), key=itemgetter(0))
        alike = next(turn for kind, turn in turns if kind == best_kind)
        edits = ((statement, edit) for _, statement, edit in alike if statement in others)
        for statement, edit in islice(edits, _MOST_RIVAL_EDITS):
            require_time()
            rival = self._tried(place, statement, edit, None)
            if rival and (rival.merit, rival.cured) == (best.merit, best.cured):
                others.remove(statement)
                yield rival

    def _candidates(self, place: int) -> Iterator[tuple[_Kind, int, Edit]]:
        """What is sampled is more often the question than the answer, so it comes last."""
        editors = {s: Editor(self.sheet.written[s].text) for s in self.statements[place]}
        stock, sampled = self._stock(editors), self._sampled_statements(place)
        decimals = self._decimals(place)
        yield from ((None, s, edit) for s, edit, is_near in decimals if is_near)
        turns = [(kind, is_sampled) for is_sampled in (False, True) for kind in KINDS]
        for kind, is_sampled in sorted(turns, key=lambda turn: turn[0] == BRACKET):
            if (kind, is_sampled) == (EXPONENT, False):
                yield from ((None, s, edit) for s, edit, is_near in decimals if not is_near)
            for statement, editor in editors.items():
                spans = (
                    [(0, len(editor.text) + 1)] if statement in sampled else editor.sampled_spans()
                )
                edits = dict.fromkeys(editor.edits(kind, stock))
                found = [e for e in edits if any(a <= e.start < b for a, b in spans) == is_sampled]
                for edit in self._in_order(place, statement, found):
                    yield (kind, is_sampled), statement, edit

    def _in_order(self, place: int, statement: int, edits: list[Edit]) -> list[Edit]:
        """Those in the sides that the claim uses, a left side last."""
        claim, starts = self.claims[place], self.sheet.chains[statement].starts
        links = [(claim.link, True), *((d.link, d.implicit) for d in self.sheet.used_by(claim))]
        own = [(link.side, has_left) for link, has_left in links if link.statement == statement]
        sides = [side for side, _ in own] + [side - 1 for side, has_left in own if has_left]
        return [
            edit
            for side in dict.fromkeys(sides)
            for edit in edits
            if bisect_right(starts, edit.start) - 1 == side
        ]

    def _stock(self, editors: dict[int, Editor]) -> Stock:
        used = [t.text for editor in editors.values() for t in editor.tokens if t.kind == "name"]
        names = self.sheet.names
        sequences = sorted(names.vocabulary.sequences)
        others = sorted(names.symbols | names.vocabulary.functions)
        if any(name in TRANSFORMS for name in used):
            used += ["T", names.shift, "s"]
        plain = (n for n in dict.fromkeys(used + others) if n not in STATEMENT_FUNCTIONS)
        symbols = [n for n in plain if n not in sequences or n in names.symbols]
        factors = dict.fromkeys(text for editor in editors.values() for text in editor.brackets())
        if "z" in symbols:
            factors |= dict.fromkeys(["(z - 1)", "(z + 1)", "(1 - z^-1)"])
        return Stock(symbols[:_MOST_SYMBOLS], sequences, list(factors)[:_MOST_FACTORS])

    def _sampled_statements(self, place: int) -> set[int]:
        sides = (side for s in self.statements[place] for side in self.sheet.chains[s].sides)
        nodes = (part for side in sides for part in parts_of(side) if isinstance(part, Node))
        keys = self.sheet.reached_from(n for n in nodes if n.operator in (*TRANSFORMS, "expm"))
        return {d.link.statement for key, d in self.sheet.definitions.items() if key in keys}

    def _decimals(self, place: int) -> list[tuple[int, Edit, bool]]:
        """Decimals as they would have to be, and whether each is a slip of one key."""
        found = []
        with suppress(DeadbeatError):
            zeros = self._zeros(place, self.expander)
            rounding = Rounding(zeros, self.manuscript.domain, self.decisions[place].spread)
            for printed, text in rounding.corrections() if rounding.decimals else ():
                # The other decimals are rounded too, so the last digit may be a little off.
                slack = 3 * Decimal(10) ** printed.last_place
                gaps = {x: abs(Decimal(x) - Decimal(text)) for x in numerals_near(printed.text)}
                near = sorted((x for x in gaps if gaps[x] <= slack), key=gaps.__getitem__)
                for new in dict.fromkeys([*near, text]):
                    edit = Edit(printed.start, printed.start + len(printed.text), new)
                    found.append((printed.statement, edit, new in near))
        return found

    def _zeros(self, place: int, expander: Expander) -> list[Term]:
        pairs = sides_of(self.claims[place], expander)
        named = frozenset(samples_in([side for pair in pairs for side in pair]))
        if named not in self._starts:
            self._starts[named] = starts(pairs, self.expander)[-1]
        return differences(pairs, expander, self._starts[named])

    def _may_hold(self, place: int, expander: Expander) -> bool:
        decision, domain = self.decisions[place], self.manuscript.domain
        if place not in self._screens:
            self._screens[place] = [blurred([], decision, domain, seed) for seed in (0, 7)]
        try:
            zeros = self._zeros(place, expander)
            for values in self._screens[place]:
                if decision.basis == "digits":
                    _blur(values, zeros)
                if values.differs(zeros):
                    return False
        except OutOfTime:
            raise
        except DeadbeatError:
            return False
        return True

    def _is_causal(self, statement: int, sides: Sequence[Tree]) -> bool:
        """A law for u[k] that reads i[k+1] can make a claim true, but nobody can run it."""
        defined = self.sheet.definitions
        leads = [d.lead for d in defined.values() if d.link.statement == statement]
        return not leads or all(n <= max(leads) for key, n in mentions(sides) if key in defined)

    def _tried(self, place: int, statement: int, edit: Edit, best: Repair | None) -> Repair | None:
        """The repair that an edit makes, if it is better than the best so far."""
        written = self.sheet.written[statement]
        try:
            chain = parse_chain(edit.applied(written.text), self.sheet.names.vocabulary)
            sides = self.sheet.resolved(chain).sides
            expander = self.expander.edited(statement, sides)
        except DeadbeatError:
            return None
        if not self._may_hold(place, expander):
            return None
        cured = {n for n in self._users(statement, "fails") if self._may_hold(n, expander)}
        broken = {n for n in self._users(statement, "confirmed") if not self._may_hold(n, expander)}
        is_causal = self._is_causal(statement, sides)
        if best is not None and (not broken, len(cured), is_causal) <= best.merit:
            return None
        try:
            line, text = written.edited(edit.start, edit.stop, edit.replacement)
            mended = self.manuscript.with_line(line, text)
        except DeadbeatError:
            return None
        after = mended.sheet
        if (len(after.claims), len(after.unread)) != (len(self.claims), len(self.sheet.unread)):
            return None

        def holds(n: int) -> bool:
            return judge(after.claims[n], mended.expander, mended.domain).verdict == "confirmed"

        if not holds(place):
            return None
        cured = {n for n in cured if n == place or holds(n)}
        typed = edit.applied(written.text)
        repair = Repair(
            statement, line, text, typed, frozenset(cured), frozenset(broken), is_causal
        )
        return repair if best is None or repair.merit > best.merit else None
