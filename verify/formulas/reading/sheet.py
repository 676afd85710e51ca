"""Sort the statements of a file into definitions, claims and assumptions."""

import math
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from derive.errors import DeadbeatError
from derive.reading.formulas.equations import TRANSFORMS, Chain, Word, parse_chain, parts_of
from derive.reading.formulas.parser import Node, Tree
from derive.reading.formulas.statements import Unread, WrittenStatement
from derive.reading.formulas.tokens import plain, tokenise
from verify.formulas.limits import MAX_STATEMENTS
from verify.formulas.reading.names import NAME, Names, shift_of, stem

ASSUME = re.compile(r"assume\b:?\s*", re.IGNORECASE)
# Stands among the unread definitions for one that gives s in z, or z in s.
CHANGE_OF_VARIABLE = "s or z"


@dataclass(frozen=True)
class Link:
    """One = of a statement: between the sides `side` - 1 and `side`."""

    statement: int
    side: int
    line: int
    label: str | None


@dataclass(frozen=True)
class Definition:
    """`link.side` has the value, which for a sequence is that of its sample `variable` + `lead`.

    `entry` picks one row of it. An `implicit` equation must be solved for the sample.
    """

    key: str
    link: Link
    variable: str | None = None
    inverted: bool = False
    lead: int = 0
    entry: int | None = None
    implicit: bool = False

    @property
    def name(self) -> str:
        return self.key.replace("[]", f"[{self.variable}]")


@dataclass(frozen=True)
class Assertion:
    """A claim. A `circular` one would define that key, if its right side did not depend on it."""

    link: Link
    circular: str | None = None


def mentions(trees: Iterable[Tree]) -> Iterator[tuple[str, float]]:
    """Each key that is named, with its shift in samples. A fixed sample lies in the far past."""
    for part in (part for tree in trees for part in parts_of(tree) if isinstance(part, Word)):
        if part.operator == "sample":
            index = shift_of(part.operands[0])
            yield f"{part.text}[]", index[1] if index and index[0] else -math.inf
        elif part.operator != "decimal":
            yield part.text, 0


class Sheet:
    """`given` are the names that have values from outside."""

    def __init__(
        self, written: Sequence[WrittenStatement], unread: Sequence[Unread], given: Collection[str]
    ) -> None:
        if len(written) > MAX_STATEMENTS:
            raise DeadbeatError(
                f"There are {len(written)} statements; the limit is {MAX_STATEMENTS}. Split them."
            )
        self.assumptions = [each for each in written if ASSUME.match(each.text)]
        self.written = [each for each in written if not ASSUME.match(each.text)]
        self.unread, self.given = list(unread), given
        # A value from outside replaces the definition of its name.
        self._overridable = set(given)
        self.definitions: dict[str, Definition] = {}
        self.claims: list[Assertion] = []
        self._needs: dict[str, list[tuple[str, float]]] = {}
        self.chains = self._read()
        for statement, chain in self.chains.items():
            for side in range(1, len(chain.sides)):
                self._sort(statement, side)

    def _read(self) -> dict[int, Chain]:
        texts = {}
        for statement, each in enumerate(self.written):
            try:
                texts[statement] = plain(each.text)
            except DeadbeatError as error:
                self.set_aside(each, error)
        lost = [head for each in self.unread for head in each.defines]
        lost += [head for text in texts.values() for head in _heads_in(text, sure=True)]
        self.names = Names(list(texts.values()), self.given, lost)
        chains, self._heads = {}, {}
        for statement, text in texts.items():
            try:
                chain = parse_chain(text, self.names.vocabulary)
                self._heads[statement] = [self.names.head(side) for side in chain.sides]
                chains[statement] = self.resolved(chain)
            except DeadbeatError as error:
                self.set_aside(self.written[statement], error)
        return chains

    def resolved(self, chain: Chain) -> Chain:
        return replace(chain, sides=tuple(map(self.names.resolved, chain.sides)))

    def set_aside(
        self, written: WrittenStatement, reason: object, defines: Sequence[str] | None = None
    ) -> None:
        heads = _heads_in(written.text[:2000], sure=False) if defines is None else defines
        problem = str(reason).split("\n")[0]
        self.unread.append(Unread(written.line, written.source, problem, tuple(heads)))

    def _sort(self, statement: int, side: int) -> None:
        chain, written = self.chains[statement], self.written[statement]
        place = written.place(chain.starts[side])
        link = Link(statement, side, place.line, place.label)
        if self._only_names_signals(link):
            return
        offered = [] if chain.doubled[side - 1] else self._offered(link)
        if offered and offered[0].key in self._overridable:
            self._overridable.remove(offered[0].key)
        elif not offered or any(d.key in self.definitions or d.key in self.given for d in offered):
            self.claims.append(Assertion(link))
        elif (name := offered[0].key) in ("s", "z", *self.names.indices):
            is_change = {key for key, _ in mentions([chain.sides[side]])} & {"s", "z"}
            reason = f"{name} is a variable, which has no value. To put one in, write G(value)."
            self.set_aside(written, reason, [CHANGE_OF_VARIABLE] if is_change else [])
        elif self._is_circular(offered[0]):
            self.claims.append(Assertion(link, offered[0].key))
        else:
            for definition in offered:
                self.definitions[definition.key] = definition
                self._needs[definition.key] = self._needed_by(definition)

    def _only_names_signals(self, link: Link) -> bool:
        """In the definition G(z) = Y(z)/U(z) = ..., the ratio of unknown signals claims nothing."""
        chain, head = self.chains[link.statement], self._heads[link.statement][0]
        if link.side != 2 or chain.doubled[1] or not head or head.key not in self.definitions:
            return False
        if self.definitions[head.key].link.statement != link.statement:
            return False
        match chain.sides[1]:
            case Node("product", (Word() as top, Node("over", (Word() as bottom,)))):
                are_signals = self._has_unknowns(top) and self._has_unknowns(bottom)
                return are_signals and not self._has_unknowns(chain.sides[2])
        return False

    def _offered(self, link: Link) -> list[Definition]:
        """What the link would define, if that is new."""
        sides = self.chains[link.statement].sides
        if head := self._heads[link.statement][link.side - 1]:
            # In G(z) = Y(z)/U(z) = ..., the last side is the one that says what G is.
            later = (n for n in range(link.side, len(sides)) if not self._has_unknowns(sides[n]))
            link = replace(link, side=next(later, link.side))
            return [Definition(head.key, link, head.variable, head.inverted)]
        left = sides[link.side - 1]
        if column := self._column(left):
            single = len(column) == 1
            found = [
                Definition(f"{name}[]", link, letter, lead=shift, entry=None if single else row)
                for row, (name, letter, shift) in enumerate(column)
            ]
            if column[0][1] is None:
                return self._initial(column, found)
            if not single or not self._is_circular(found[0], alone=True):
                return found
        return self._implicit(link, left, sides[link.side])

    def _has_unknowns(self, side: Tree) -> bool:
        calls = (p for p in parts_of(side) if isinstance(p, Word) and p.operator == "call")
        return any(call.text not in self.names.keys for call in calls)

    def _column(self, side: Tree) -> list[tuple[str, str | None, int]]:
        """The name, the index and the shift of each sample, if the side is only samples."""
        is_matrix = isinstance(side, Node) and side.operator == "matrix"
        rows = [row.operands for row in side.operands] if is_matrix else [(side,)]
        column = []
        for entry, *others in rows:
            if not isinstance(entry, Word) or entry.operator != "sample" or others:
                return []
            if (index := shift_of(entry.operands[0])) is None:
                return []
            column.append((entry.text, *index))
        # After x[k] = [p[k]; v[k]], an equation for x[k+1] is one for p and v.
        stack = None if is_matrix else self.definitions.get(f"{column[0][0]}[]")
        if stack and stack.entry is None and not stack.implicit:
            value, (_, letter, shift) = self.sides_of(stack)[0], column[0]
            if isinstance(value, Node) and value.operator == "matrix" and len(value.operands) > 1:
                inner = self._column(value)
                return [
                    (name, letter, shift + own - stack.lead) for name, _, own in inner
                ] or column
        return column

    def _initial(
        self, column: list[tuple[str, str | None, int]], found: list[Definition]
    ) -> list[Definition]:
        """A numbered sample is new unless its sequence has a formula that gives it."""
        for name, _, position in column:
            rules = (
                (chain.sides[0], chain.sides[1])
                for chain in self.chains.values()
                if not chain.doubled[0]
            )
            for left, right in rules:
                own = self._column(left) if isinstance(left, Word) else []
                if own and own[0][0] == name and own[0][1]:
                    is_closed = all(not key.endswith("[]") for key, _ in mentions([right]))
                    if position >= own[0][2] and (is_closed or position > 0):
                        return []
                    break
        return [replace(d, key=d.key.replace("[]", f"[{d.lead}]")) for d in found]

    def _implicit(self, link: Link, left: Tree, right: Tree) -> list[Definition]:
        """y[k] + a y[k-1] = b u[k-1] is the first equation of its latest new sample."""

        def samples(side: Tree) -> list[tuple[str, str | None, int]]:
            found = (part for part in parts_of(side) if isinstance(part, Word))
            columns = (self._column(part) for part in found if part.operator == "sample")
            return [column[0] for column in columns if len(column) == 1 and column[0][1]]

        if not (on_left := samples(left)) or (isinstance(left, Node) and left.operator == "matrix"):
            return []
        operators = {part.operator for part in parts_of(left) if isinstance(part, Node)}
        if operators & set(TRANSFORMS):
            return []
        name, letter, _ = max(on_left, key=lambda sample: sample[2])
        leads = [[s for other, _, s in samples(side) if other == name] for side in (left, right)]
        lead = max(leads[0] + leads[1])
        # With its latest sample on both sides, it is a rearrangement.
        if lead in leads[0] and lead in leads[1]:
            return []
        # So is one that only spells out a name or a sequence which has its own equation.
        named = {key for key, _ in mentions([left, right])} & self.definitions.keys()
        if any(key.endswith("[]") for key in self._reached(named)) and len(leads[0] + leads[1]) < 2:
            return []
        return [Definition(f"{name}[]", link, letter, lead=lead, implicit=True)]

    def sides_of(self, definition: Definition) -> Sequence[Tree]:
        sides, side = self.chains[definition.link.statement].sides, definition.link.side
        return sides[side - definition.implicit : side + 1]

    def _needed_by(self, definition: Definition) -> list[tuple[str, float]]:
        found = [(key, n - definition.lead) for key, n in mentions(self.sides_of(definition))]
        own = (definition.key, 0) if definition.implicit else None
        return [need for need in found if need != own and need[0] != definition.variable]

    def _is_circular(self, new: Definition, alone: bool = False) -> bool:
        """Whether it needs its own value at the same sample, or at a later one."""
        pending, latest = self._needed_by(new), dict[str, float]()
        while pending:
            key, shift = pending.pop()
            if key == new.key and shift >= 0:
                return True
            if not alone and shift > latest.get(key, -math.inf):
                latest[key] = shift
                pending += [(inner, shift + n) for inner, n in self._needs.get(key, ())]
        return False

    def _reached(self, keys: Iterable[str]) -> dict[str, None]:
        """The keys, and all that their definitions name."""
        pending, reached = list(keys), dict[str, None]()
        while pending:
            if (key := pending.pop()) not in reached:
                reached[key] = None
                pending += [inner for inner, _ in self._needs.get(key, ())]
                if key.endswith("[]"):
                    pending += [other for other in self.definitions if other.startswith(key[:-1])]
        return reached

    def reached_from(self, trees: Iterable[Tree]) -> dict[str, None]:
        return self._reached(key for key, _ in mentions(trees))

    def sides(self, link: Link) -> tuple[Tree, ...]:
        return self.chains[link.statement].sides[link.side - 1 : link.side + 1]

    def used_by(self, claim: Assertion) -> list[Definition]:
        """The definitions that a claim rests on, the last in the file first."""
        reached = self.reached_from(self.sides(claim.link))
        return [d for d in reversed(self.definitions.values()) if d.key in reached]

    def depending_on(self, statement: int) -> set[str]:
        own = {key for key, d in self.definitions.items() if d.link.statement == statement}
        return {key for key in self.definitions if own & self._reached([key]).keys()}

    def is_recursive(self, key: str) -> bool:
        return key in self._reached(inner for inner, _ in self._needs[key])

    def unused(self) -> list[Definition]:
        links = {d.link for claim in self.claims for d in self.used_by(claim)}
        # The later links of its own chain check a definition.
        chains = {claim.link.statement for claim in self.claims}
        others = (d for d in self.definitions.values() if d.link not in links)
        return [definition for definition in others if definition.link.statement not in chains]

    def unread_behind(self, keys: Collection[str]) -> Unread | None:
        """An unread statement that may have been meant to give one of these a value."""
        for each in self.unread:
            for key in map(self.names.key_from_text, each.defines):
                earlier = self.definitions.get(key)
                is_named = key in keys or (stem(key) in keys and stem(key) not in self.definitions)
                if is_named and not (earlier and earlier.link.line < each.line):
                    return each
        return None


def _heads_in(text: str, sure: bool) -> list[str]:
    """What a statement may define, from its text alone. Unless `sure`, that is any guess."""
    if sure:
        found = re.match(rf"\s*({NAME}\([sz]\))\s*=(?!=)", text)
        return [found[1]] if found else []
    left = re.split(r"[=≈≡≜:~<>]", text)[0]
    if "==" in text[len(left) : len(left) + 2]:
        return []
    heads = [*re.findall(rf"{NAME}(?:\[|\(\s*[kn]\b)", left)]
    heads = [f"{stem(head)}[k]" for head in heads]
    for side in re.split(r"[=≈≡≜:~]", text)[:-1]:
        heads += re.findall(rf"^\W*(?:(?:let|where|with|and)\s+)?({NAME}(?:\([^()]*\))?)\s*$", side)
    # Perhaps the = itself is lost. But a line of prose defines nothing.
    if not heads and re.search(r"[(*/^]", text) and not re.search(r"[a-z]{3} [a-z]{3}", text):
        heads = re.findall(rf"^\s*({NAME})\s+(?![(*/+^-])", text)
    return [_spelled(head) for head in heads]


def _spelled(head: str) -> str:
    """With ζ as zeta."""
    try:
        return tokenise(plain(stem(head)))[0].text + head.removeprefix(stem(head))
    except DeadbeatError:
        return head
