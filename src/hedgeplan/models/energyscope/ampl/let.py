"""The command `let`, which changes data: arithmetic on parameters, and unions and differences of sets."""

import itertools
import math
import operator
from collections.abc import Callable, Mapping

from hedgeplan.models.energyscope.ampl.data import Data, Key, Members, subscripted, union, without
from hedgeplan.models.energyscope.ampl.tokens import AmplError, Statement, Token

MAX_STEPS = 2_000_000
"""Of all the commands in a file together."""
_OPERATORS: Mapping[str, Callable[[float, float], float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": math.pow,
    "**": math.pow,
}
_FUNCTIONS: Mapping[str, Callable[[list[float]], float]] = {"min": min, "max": max}


class UndeclaredError(AmplError):
    """Its message is the name."""


class Let:
    def __init__(self, data: Data) -> None:
        self._data, self._steps = data, 0
        self._statement = Statement([])
        self._dummies: dict[str, str] = {}

    def run(self, statement: Statement) -> None:
        self._statement, self._dummies = statement, {}
        try:
            self._assign(self._indexing() if statement.accept("{") else {})
        except RecursionError:
            raise AmplError(statement.next.line, "the brackets are nested too deeply. Simplify them.") from None

    def _assign(self, ranges: Mapping[str, Members]) -> None:
        statement, data = self._statement, self._data
        name, start = statement.item(), statement.position
        if name.text not in (*data.declared.parameters, *data.declared.sets):
            raise UndeclaredError(name.line, name.text)
        self._spend(math.prod(map(len, ranges.values())) * len(statement.tokens))
        values, sets = {}, {}
        for members in itertools.product(*ranges.values()):
            statement.position, self._dummies = start, dict(zip(ranges, members, strict=True))
            key = self._key(name)
            statement.expect(":=")
            if name.text in data.declared.sets:
                sets[key] = self._set()
                data.lines.setdefault((name.text, key), name.line)
            else:
                values[key] = Token.of(self._sum(), name.line)
                data.lines.setdefault((name.text, ()), name.line)
            statement.finish()
        # Only now, since every right-hand side sees the data as it was before the command.
        if sets:
            data.sets.setdefault(name.text, {}).update(sets)
        if values:
            data.parameters.setdefault(name.text, {}).update(values)

    def _indexing(self) -> dict[str, Members]:
        ranges: dict[str, Members] = {}
        while not ranges or self._statement.accept(","):
            dummy = self._statement.item().text
            self._statement.expect("in")
            ranges[dummy] = self._set()
        if self._statement.accept(":"):
            raise AmplError(self._statement.next.line, "a condition in 'let' is not supported. List the members.")
        self._statement.expect("}")
        return ranges

    def _key(self, name: Token) -> Key:
        declared, key = self._data.declared, []
        if self._statement.accept("["):
            key = [self._member()]
            while self._statement.accept(","):
                key.append(self._member())
            self._statement.expect("]")
        needed = declared.parameters.get(name.text) or declared.sets.get(name.text) or ()
        if len(key) != len(needed):
            raise AmplError(name.line, f"{name.text} has the wrong subscripts. Write {subscripted(name.text, needed)}.")
        return tuple(key)

    def _member(self) -> str:
        token = self._statement.next
        stands_alone = self._statement.following(1).reads(",", "]", "}")
        if token.kind == "mark" or not stands_alone or token.reads(*self._data.declared.parameters):
            return Token.of(self._sum(), token.line).member
        self._statement.item()
        return self._dummies.get(token.text, token.member) if token.kind == "word" else token.member

    def _set(self) -> Members:
        members = self._intersection()
        while operation := self._statement.accept("union", "diff"):
            other = self._intersection()
            members = union([members, other]) if operation == "union" else without(members, other)
        return members

    def _intersection(self) -> Members:
        members = self._simple_set()
        while self._statement.accept("inter"):
            members = without(members, without(members, self._simple_set()))
        self._spend(len(members))
        return members

    def _simple_set(self) -> Members:
        statement, declared, line = self._statement, self._data.declared, self._statement.next.line
        if statement.accept("("):
            members = self._set()
            statement.expect(")")
            return members
        if statement.accept("{"):
            members = {}
            if statement.next.reads(*declared.sets, *declared.derived_sets) or statement.following(1).reads(".."):
                members = self._set()
            while not statement.accept("}"):
                members = members | {self._member(): line}
                self._spend(len(members))
                statement.accept(",")
            return members
        if statement.next.number is not None:
            first = self._sum()
            statement.expect("..")
            span = self._sum() - first
            self._spend(abs(span))
            return {Token.of(first + k, line).member: line for k in range(math.floor(span) + 1)}
        name = statement.item("a set")
        if name.text not in (*declared.sets, *declared.derived_sets):
            raise UndeclaredError(name.line, name.text)
        key = self._key(name)
        if name.text in declared.sets and (name.text, key) not in self._data.lines:
            raise AmplError(line, f"{subscripted(name.text, key)} has no members yet. Give them above this line.")
        return self._data.members(name.text, *key)

    def _sum(self) -> float:
        value = self._product()
        while sign := self._statement.accept("+", "-"):
            value = self._apply(sign, value, self._product())
        return value

    def _product(self) -> float:
        value = self._power()
        while sign := self._statement.accept("*", "/"):
            value = self._apply(sign, value, self._power())
        return value

    def _power(self) -> float:
        if sign := self._statement.accept("+", "-"):
            return self._apply(sign, 0.0, self._power())
        value = self._operand()
        return self._apply(sign, value, self._power()) if (sign := self._statement.accept("^", "**")) else value

    def _operand(self) -> float:
        statement = self._statement
        if (function := statement.accept(*_FUNCTIONS)) or statement.next.reads("("):
            statement.expect("(")
            values = [self._sum()]
            while function and statement.accept(","):
                values.append(self._sum())
            statement.expect(")")
            return _FUNCTIONS[function](values) if function else values[0]
        token = value = statement.item("a number")
        if token.reads(*self._dummies):
            value = Token("word", self._dummies[token.text], token.line)
        elif token.reads(*self._data.declared.parameters):
            key = self._key(token)
            if (given := self._data.value(token.text, *key)) is None:
                raise AmplError(token.line, f"{subscripted(token.text, key)} has no value yet. Give one above.")
            value = given
        if value.number is None:
            raise AmplError(token.line, f"'{value.text}' is not understood. Use numbers, parameters and arithmetic.")
        return value.number

    def _apply(self, sign: str, left: float, right: float) -> float:
        try:
            if not math.isnan(value := _OPERATORS[sign](left, right)):
                return value
        except (ArithmeticError, ValueError):
            pass
        raise AmplError(self._statement.next.line, f"{left:g} {sign} {right:g} has no value. Mend the formula.")

    def _spend(self, steps: float) -> None:
        if not self._steps + steps <= MAX_STEPS:
            raise AmplError(
                self._statement.next.line,
                f"the let commands take more than the limit of {MAX_STEPS:,} steps. Give the values as data.",
            )
        self._steps += int(steps)
