"""Follow the cures in a report of `deadbeat design`, as its reader would."""

import re
import shlex

_CURE = re.compile(
    r"Use (--.*?)(?:, which [^.]*)?\. (?:Then leave out ([^.]*)\. )?(That design was tried)?"
)
# How a tightly set report marks a cure.
_TRIED = " (tried)"
_OUTPUTS = {"-o", "--plot", "--bode", "--format"}


def by_flag(words):
    """What comes before the first flag, and then each flag with its value."""
    groups = [[]]
    for word in words:
        if re.fullmatch(r"--[a-z-]+|-[To]", word):
            groups.append([])
        groups[-1].append(word)
    return groups


def cured_commands(words, report):
    start, *given = by_flag(words)
    for cure, dropped, tried in dict.fromkeys(_CURE.findall(" ".join(report.split()))):
        if cure.endswith(_TRIED):
            cure, tried = cure.removesuffix(_TRIED), True
        assert tried or cure.startswith(("--set", "--digits", "--step")), cure
        if tried:
            gone = {*_OUTPUTS, *re.findall(r"--[a-z-]+", f"{cure} {dropped}")}
            kept = (word for group in given if group[0] not in gone for word in group)
            yield [*start, *kept, *shlex.split(cure)]


def follow_cures(deadbeat, words, report):
    """The status 0 says that a design is stable, and recovers with its hardware."""
    outcomes = [deadbeat(*command) for command in cured_commands(words, report)]
    assert [each.out + each.err for each in outcomes if each.status != 0] == []
    return outcomes
