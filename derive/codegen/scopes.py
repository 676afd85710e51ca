"""The innermost block in which C can declare each variable, as checkers of its style demand."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from derive.codegen.assignments import Assignment
from derive.codegen.program import Block, If, Repeat, Statement, When, assignments, names_read


def scopes(block: Block, variables: Sequence[str]) -> tuple[list[str], dict[int, list[str]]]:
    """The variables to declare in this block, and by the index of a statement, those inside it."""
    if not variables:
        return [], {}
    mentioned = list(map(_mentioned, block))
    users = Counter(name for names in mentioned for name in names)
    alone = [name for name in variables if users[name] == 1]
    inside = {
        index: [name for name in alone if name in names and _lives_inside(block[index], name)]
        for index, names in enumerate(mentioned)
    }
    moved = {name for names in inside.values() for name in names}
    return [name for name in variables if name not in moved], inside


def _mentioned(statement: Statement) -> set[str]:
    return names_read([statement]) | {line.name for line in assignments([statement])}


def _lives_inside(statement: Statement, name: str) -> bool:
    """Whether it gets a new value each time that the statement's block runs, before any use."""
    if isinstance(statement, Repeat):
        inner = statement.body
    elif isinstance(statement, If | When) and name not in _mentioned(replace(statement, then=())):
        inner = statement.then
    else:
        return False
    users = (line for line in inner if name in _mentioned(line))
    first = next(users)
    if isinstance(first, Assignment):
        return name not in names_read([first])
    return next(users, None) is None and _lives_inside(first, name)
