"""From the text of an objective or a constraint to expressions.

Python's own parser would not do: `yield` and `lambda` are common names for outputs and variables.
"""

import math
import re
from collections.abc import Callable, Collection

import numpy as np

from sdfl_dist.errors import InputError
from sdfl_dist.problem.goals.expressions import (
    EVENTS,
    OF_ONE,
    OF_SEVERAL,
    Expression,
    FunctionCall,
    Operation,
    Statistic,
    combined,
    evaluate,
    names_in,
    over_list,
)
from sdfl_dist.utils.text import composed, nearest_name, printable

LONGEST, DEEPEST = 10_000, 30  # characters; brackets, signs and powers within each other
COMPARISONS = ("<=", ">=", "==")
TYPESET = str.maketrans({"≤": "<=", "≥": ">=", "−": "-", "–": "-", "×": "*", "·": "*", "÷": "/"})
LETTER = r"[\w\u0300-\u036f\u3099\u309a]"  # with accents that stand apart, as in macOS's file names
NAME = re.compile(rf"[^\W\d]{LETTER}*(?:\.{LETTER}+|\[[0-9]+\])*")
UNQUOTED = re.compile(r"(`[^`]*`)|[^`]+")
TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+(?:_[0-9]+)*\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    rf"|(?P<name>{NAME.pattern})"
    r"|`(?P<quoted>[^`]+)`"
    r"|(?P<sign>\*\*|[<>=!]=|=[<>]|\S)"
)
REMEDIES = {
    "^": "Write a power with **.",
    "<": "Write <=.",
    "=<": "Write <=.",
    ">": "Write >=.",
    "=>": "Write >=.",
    "=": "Write <=, >= or ==.",
    "%": "Write a share as a number, such as 0.8.",
    ",": "Write numbers with a decimal point, and each constraint as a text of its own.",
    "and": "Write each constraint as a text of its own, and a range as 1 <= wait <= 9.",
    "": "Something is missing at its end.",
}
STATISTICS = {
    "quantile": "quantile(wait, 0.95)",
    "cvar": "cvar(loss, 0.95)",
    "std": "std(profit)",
    "prob": "prob(wait > 10)",
}
FUNCTIONS = [*OF_ONE, *OF_SEVERAL, *STATISTICS]
OTHER_WORDS = {
    "ln": "log",
    **dict.fromkeys(("median", "percentile", "var", "q"), "quantile"),
    **dict.fromkeys(("sd", "stdev", "variance"), "std"),
    **dict.fromkeys(("p", "pr", "probability", "chance"), "prob"),
}
ALLOWED = (
    f"It may have numbers, names, + - * / **, brackets and {', '.join(FUNCTIONS)}. Put a name "
    "with other signs between backticks: `mean wait`."
)


def _plainly(part: re.Match[str]) -> str:
    """A name between backticks stays as it is."""
    return part[1] or re.sub(r"\s+", " ", part[0].translate(TYPESET))


class Parser:
    """`subject` is what messages call the text. `sides` are what its `comparisons` separate."""

    def __init__(self, subject: str, text: str, variables: Collection[str] = ()) -> None:
        if len(text) > LONGEST:
            raise InputError(
                f"{subject} has {len(text):,} characters, and the most is {LONGEST:,}. Have the "
                "simulator work it out as an output."
            )
        shown = printable(" ".join(text.split()))
        self._subject = f'{subject} "{shown if len(shown) < 100 else shown[:96] + " ..."}"'
        self._text = UNQUOTED.sub(_plainly, text)
        self._variables = {composed(name): name for name in variables}
        self._tokens, self._place, self._depth = list(TOKEN.finditer(self._text)), 0, 0
        self.sides: list[Expression] = []
        self.side_texts: list[str] = []
        self.comparisons: list[str] = []
        self._side()
        while self._next in COMPARISONS:
            self.comparisons.append(self._take())
            self._side()
        if self._next:
            raise self._unexpected()

    def error(self, words: str) -> InputError:
        return InputError(f"{self._subject} {words}")

    @property
    def _next(self) -> str:
        return self._tokens[self._place][0] if self._place < len(self._tokens) else ""

    def _take(self, wanted: str | None = None) -> str:
        if wanted and self._next != wanted:
            raise self._unexpected() if self._next else self.error(f"lacks a {wanted}. Add it.")
        self._place += 1
        return self._tokens[self._place - 1][0]

    def _side(self) -> None:
        first = self._place
        self.sides.append(self._sum())
        start, end = self._tokens[first].start(), self._tokens[self._place - 1].end()
        self.side_texts.append(self._text[start:end])

    def _sum(self) -> Expression:
        return self._series(("+", "-"), lambda: self._series(("*", "/"), self._signed))

    def _series(self, signs: tuple[str, str], operand: Callable[[], Expression]) -> Expression:
        first, rest = operand(), []
        while self._next in signs:
            rest.append((self._take(), operand()))
            if rest[-1] == ("/", 0.0):
                raise self.error("divides by zero. Change the divisor.")
        return self._checked(Operation(first, tuple(rest))) if rest else first

    def _signed(self) -> Expression:
        if (depth := self._depth + 1) > DEEPEST:
            raise self.error(f"is nested more than {DEEPEST} deep. Write it more simply.")
        self._depth = depth
        if self._next in ("+", "-"):
            found: Expression = self._checked(combined(0.0, self._take(), self._signed()))
        else:
            found = self._atom()
            if self._next == "**":
                found = self._checked(combined(found, self._take(), self._signed()))
        self._depth -= 1
        return found

    def _atom(self) -> Expression:
        if self._next == "(":
            self._take()
            inner = self._sum()
            self._take(")")
            return inner
        if not self._next or (token := self._tokens[self._place])["sign"]:
            raise self._unexpected()
        self._take()
        if token["number"]:
            return self._checked(float(token["number"]))
        if self._next == "(":
            return self._call(token[0])
        name: str = token["name"] or token["quoted"]
        return self._variables.get(composed(name), name)

    def _call(self, function: str) -> Expression:
        if function == "mean":
            raise self.error("needs no mean(): an output's name stands for its mean. Remove it.")
        if function not in FUNCTIONS:
            near = nearest_name(OTHER_WORDS.get(function.lower(), function), FUNCTIONS)
            example = f", as in {STATISTICS[near]}" if near in STATISTICS else ""
            remedy = f"Is it meant to be {near}{example}?" if near else ALLOWED
            raise self.error(f"calls {function}, which is not one of its functions. {remedy}")
        self._take()
        first, arguments = self._place, [self._event() if function == "prob" else self._sum()]
        words = "".join(token[0] for token in self._tokens[first : self._place])
        while self._next == ",":
            self._take()
            arguments.append(self._sum())
        self._take(")")
        if function in STATISTICS:
            return self._statistic(function, words, *arguments)
        if function in OF_SEVERAL and len(arguments) == 1 and type(arguments[0]) is str:
            return over_list(function, f"{arguments[0]}[0]", self._variables.values())
        if (function in OF_ONE) != (len(arguments) == 1):
            wanted = "one argument" if function in OF_ONE else "two or more, or the name of a list"
            raise self.error(f"gives {function} {len(arguments)}, but it takes {wanted}.")
        return self._checked(FunctionCall(function, tuple(arguments)))

    def _event(self) -> Expression:
        """`5 < wait <= 10` is both."""
        left, events = self._sum(), list[Expression]()
        while self._next in EVENTS:
            sign, right = self._take(), self._sum()
            events.append(FunctionCall(sign, (left, right)))
            left = right
        if not events:
            raise self.error(f"gives prob no comparison. Write it as in {STATISTICS['prob']}.")
        return FunctionCall("min", tuple(events))

    def _statistic(
        self, function: str, words: str, argument: Expression, *levels: Expression
    ) -> Statistic:
        """`words` are those of the argument."""
        example, names = f"as in {STATISTICS[function]}", names_in(argument)
        if inner := next((name for name in names if isinstance(name, Statistic)), None):
            raise self.error(
                f"has {inner.function} inside {function}, whose argument must be a figure of one "
                f"call. Use one of the two, {example}."
            )
        if set(names) <= set(self._variables.values()):
            raise self.error(f"gives {function} no output, so nothing varies. Name one, {example}.")
        if len(levels) != (has_level := function in ("quantile", "cvar")):
            wanted = "an output and a level" if has_level else "one argument"
            raise self.error(f"must give {function} {wanted}, {example}.")
        level = levels[0] if levels else 0.5
        if not (isinstance(level, float) and 0 < level < 1):
            given = f"the level {level:g}" if isinstance(level, float) else "a name as its level"
            raise self.error(
                f"gives {function} {given}. That must be a number above 0 and below 1, {example}."
            )
        text = f"{function}({words}, {level!r})" if has_level else f"{function}({words})"
        return Statistic.of(text, function, argument, level)

    def _checked(self, expression: Expression) -> Expression:
        """A part without names becomes its number."""
        if names_in(expression):
            return expression
        with np.errstate(all="ignore"):
            value = float(evaluate(expression, {}))
        if not math.isfinite(value):
            fault = "is not a number" if math.isnan(value) else "overflows"
            raise self.error(f"has a part that {fault}. Keep its numbers real, and below 1e308.")
        return value

    def _unexpected(self) -> InputError:
        if not (word := self._next):
            return self.error(f"is not complete. {REMEDIES[word]}")
        token = self._tokens[self._place]
        remedy = ALLOWED if token["sign"] else "Is an operator missing before it, such as *?"
        place = f"{printable(word[:40])} at character {token.start() + 1}"
        return self.error(f"cannot have {place}. {REMEDIES.get(word, remedy)}")
