"""An AMPL file cut into statements, and those into tokens."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

from hedgeplan.tables.cells import clean, number_text

_SHARED = r"""(?P<skip>\s+|\#[^\n]*|/\*.*?\*/)|(?P<open>/\*)|(?P<string>'(?:[^'\n]|'')*+'|"(?:[^"\n]|"")*+")"""
_EXPONENT = r"(?:[eEdD][+-]?[0-9]+)?"
_DATA = re.compile(rf"{_SHARED}|(?P<word>[\w.+\-\u0300-\u036f]+)|(?P<mark>:=|.)", re.DOTALL)
# In a command, signs and points are operators and no longer parts of a name.
_COMMAND = re.compile(
    rf"{_SHARED}|(?P<word>(?:[0-9]+(?:\.(?!\.)[0-9]*)?|\.[0-9]+){_EXPONENT}|\w+)|(?P<mark>:=|\.\.|\*\*|.)", re.DOTALL
)
_NUMBER = re.compile(rf"[+-]?(?:(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+){_EXPONENT}|(?i:infinity))")


class AmplError(Exception):
    def __init__(self, line: int, message: str) -> None:
        super().__init__(message)
        self.line = line


class Token(NamedTuple):
    kind: Literal["word", "string", "mark"]
    text: str
    line: int

    @classmethod
    def of(cls, number: float, line: int) -> "Token":
        return cls("word", number_text(number).replace("inf", "Infinity"), line)

    @property
    def number(self) -> float | None:
        is_number = self.kind == "word" and _NUMBER.fullmatch(self.text)
        return float(self.text.lower().replace("d", "e")) if is_number else None

    @property
    def member(self) -> str:
        """As the member of a set, where 1, 01 and 1.0 are the same."""
        return self.text if (number := self.number) is None else number_text(number)

    def reads(self, *texts: str) -> bool:
        return self.kind != "string" and self.text in texts


@dataclass
class Statement:
    """Its last token is the `;`."""

    tokens: list[Token]
    position: int = 0

    @property
    def next(self) -> Token:
        return self.tokens[self.position]

    def following(self, distance: int) -> Token:
        return self.tokens[min(self.position + distance, len(self.tokens) - 1)]

    @property
    def is_done(self) -> bool:
        return self.position == len(self.tokens) - 1

    def accept(self, *texts: str) -> str:
        """Takes the next token if it is one of these."""
        if self.is_done or not self.next.reads(*texts):
            return ""
        self.position += 1
        return self.tokens[self.position - 1].text

    def expect(self, *texts: str) -> None:
        if not self.accept(*texts):
            raise self.unexpected(f"'{texts[0]}'")

    def item(self, what: str = "a name") -> Token:
        if self.next.kind == "mark":
            raise self.unexpected(what)
        self.position += 1
        return self.tokens[self.position - 1]

    def items(self) -> list[Token]:
        """All names and numbers up to the next mark."""
        start = self.position
        while self.next.kind != "mark":
            self.position += 1
        return self.tokens[start : self.position]

    def finish(self) -> None:
        if not self.is_done:
            raise self.unexpected("';'")

    def unexpected(self, expected: str) -> AmplError:
        return AmplError(self.next.line, f"expected {expected}, but found '{self.next.text}'. Mend the statement.")


def statements(text: str) -> Iterator[Statement]:
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    tokens: list[Token] = []
    pattern, position, line = _DATA, 0, 1
    while match := pattern.match(text, position):
        found, position = match[0], match.end()
        if match.lastgroup == "open":
            raise AmplError(line, "this comment is not closed. End it with */.")
        if match.lastgroup == "string":
            tokens.append(Token("string", clean(found[1:-1].replace(found[0] * 2, found[0])), line))
        elif match.lastgroup == "word":
            pattern = _COMMAND if found == "let" and not tokens else pattern
            tokens.append(Token("word", clean(found), line))
        elif match.lastgroup == "mark" and clean(found) and (found != "," or pattern is _COMMAND):
            tokens.append(Token("mark", found, line))  # In data, commas are optional and mean nothing.
        line += found.count("\n")
        if found == ";":
            yield Statement(tokens)
            tokens, pattern = [], _DATA
    if tokens and not tokens[0].reads("end"):
        raise AmplError(tokens[0].line, "this statement has no end. Close it with ';'.")
