"""Reactions as users write them, such as `bind: A + B <-> C @ 2, 0.1; 0 -> 2 B @ k`."""

import functools
import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from aampi._errors import InputError

MOST_SPECIES, MOST_REACTIONS, MOST_PRODUCTS, LONGEST_TEXT = 64, 128, 32, 20_000
_LONGEST_NAME, _LONGEST_LABEL = 32, 64
NAME = re.compile(r"[^\W\d_]\w*[*']*")
_LABEL = re.compile(r"[^\W_][\w -]*")
_TERM = re.compile(rf"([0-9]{{1,6}})? ?({NAME.pattern})")
_NUMBER = re.compile(r"\+?([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]+)?|inf(inity)?", re.IGNORECASE)
_ARROW = re.compile(r"(<->|->)")
_OTHER_SPELLINGS = {r"<(-+|=+)>|[⇌⇄↔]": "<->", r"-+>|=+>|[→⟶]": "->", "∅": "0", "∞": "inf", r"\s+": " "}
_RESERVED = {"edge": "it stands for the edge of the lattice in a tally"}


class Step(NamedTuple):
    """One direction of a written reaction."""

    reactants: tuple[str, ...]
    products: tuple[str, ...]
    rate: float | None  # None stands for the option `rate`.
    label: str | None

    @property
    def text(self) -> str:
        return equation(self.reactants, self.products)


def equation(reactants: Sequence[str], products: Sequence[str]) -> str:
    return f"{' + '.join(reactants) or 0} -> {' + '.join(products) or 0}"


def edge_key(species: str) -> str:
    """The key under which a species' losses at absorbing ends are tallied."""
    return equation([species], ["edge"])


def _quoted(text: str) -> str:
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def is_written(reaction: str) -> bool:
    """Whether the text is meant as reactions, and not as the name of one."""
    return bool(re.search(r"[<>=+@;→⟶⇌⇄↔]", reaction))


def _side(text: str) -> tuple[str, ...]:
    if text == "0":
        return ()
    names: list[str] = []
    for term in (term.strip() for term in text.split("+")):
        if not term:
            raise InputError("a + has nothing beside it" if text else "one side is empty; write 0 for nothing")
        if not (match := _TERM.fullmatch(term)) or (match[1] and not int(match[1])):
            raise InputError(
                f"{_quoted(term)} is not a species. A name starts with a letter, as in A, H2 or S*, "
                "and may have a count before it, as in 2 A"
            )
        if len(match[2]) > _LONGEST_NAME:
            raise InputError(f"the name {_quoted(match[2])} is too long; the limit is {_LONGEST_NAME} characters")
        if reason := _RESERVED.get(match[2]):
            raise InputError(f"no species can be named {match[2]}, since {reason}")
        names += [match[2]] * min(int(match[1] or 1), MOST_PRODUCTS + 1)
    return tuple(names)


def _rate(text: str) -> float | None:
    if text == "k":
        return None
    if not text:
        raise InputError("a rate is missing after the @")
    if not _NUMBER.fullmatch(text) or not (
        1e-100 <= float(text) <= 1e100 or re.fullmatch(r"[+0.]+(e.*)?|i.*", text.lower())
    ):
        raise InputError(f"the rate {_quoted(text)} must be 0, a number from 1e-100 to 1e+100, inf or k")
    return float(text)


def _rates(text: str | None, directions: int) -> list[float | None]:
    rates: list[float | None] = [None] if text is None else [_rate(rate.strip()) for rate in text.split(",")]
    if len(rates) == directions:
        return rates
    if directions == 2:
        raise InputError("<-> needs two rates, forward and back, as in @ 1, 0.1")
    raise InputError("-> takes one rate; write 0.5 with a point, or use <-> for both directions")


def _checked(step: Step, which: str = "") -> Step:
    if len(step.reactants) > 2:
        raise InputError(f"{which or 'it'} has more than two reactants; write it as steps of at most two")
    if len(step.products) > MOST_PRODUCTS:
        raise InputError(f"it has more than {MOST_PRODUCTS} products")
    if sorted(step.reactants) == sorted(step.products):
        raise InputError("it changes nothing")
    if step.rate == math.inf and not may_be_infinite(step):
        raise InputError(f"{which or 'it'} cannot have an infinite rate, which needs two reactants and fewer products")
    return step


def may_be_infinite(step: Step) -> bool:
    return len(step.reactants) == 2 > len(step.products)


def _steps(clause: str) -> Iterator[Step]:
    label, colon, rest = clause.partition(":") if ":" in clause else ("", "", clause)
    if colon and not (_LABEL.fullmatch(label := label.strip()) and len(label) <= _LONGEST_LABEL):
        raise InputError(f"a label before the colon has up to {_LONGEST_LABEL} letters, digits, spaces, _ and -")
    body, at, rates = rest.partition("@")
    sides = [part.strip() for part in _ARROW.split(body)]
    if len(sides) != 3 or _ARROW.search(rates):
        several = len(sides) > 3 or _ARROW.search(rates)
        raise InputError("it has several arrows; part reactions by ;" if several else "it needs an arrow, -> or <->")
    left, right = _side(sides[0]), _side(sides[2])
    forward, *back = _rates(rates if at else None, 2 if sides[1] == "<->" else 1)
    yield _checked(Step(left, right, forward, label or None))
    for rate in back:
        yield _checked(Step(right, left, rate, f"{label} back" if label else None), "its way back")


def clauses_of(text: str) -> list[str]:
    """Each reaction's text, with comments dropped and arrows and spaces made plain."""
    if len(text) > LONGEST_TEXT:
        raise InputError(f"the reactions have {len(text)} characters; the limit is {LONGEST_TEXT}")
    clauses = [clause for line in text.splitlines() for clause in line.partition("#")[0].split(";")]
    for pattern, plain in _OTHER_SPELLINGS.items():
        clauses = [re.sub(pattern, plain, clause) for clause in clauses]
    return [clause.strip() for clause in clauses if clause.strip()]


def names_in(steps: Sequence[Step]) -> tuple[str, ...]:
    """The species, in order of first mention."""
    return tuple(dict.fromkeys(name for step in steps for name in step.reactants + step.products))


@functools.lru_cache(maxsize=256)
def parse_reactions(text: str) -> tuple[Step, ...]:
    steps: list[Step] = []
    for clause in clauses_of(text):
        try:
            steps += _steps(clause)
        except InputError as fault:
            raise InputError(f"in the reaction {_quoted(clause)}, {fault}") from None
    if not steps:
        raise InputError("the reaction is empty; write one such as A + B -> C @ 1")
    for things, count, limit in (
        ("reactions", len(steps), MOST_REACTIONS),
        ("species", len(names_in(steps)), MOST_SPECIES),
    ):
        if count > limit:
            raise InputError(f"the network has {count} {things}; the limit is {limit}")
    return tuple(steps)
