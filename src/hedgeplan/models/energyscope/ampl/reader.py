"""The statements `set` and `param`, as lists, slices and tables."""

from collections import Counter
from collections.abc import Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from hedgeplan.abridgement import listed
from hedgeplan.errors import InputError
from hedgeplan.models.energyscope.ampl.data import Data, Declarations, Key, subscripted
from hedgeplan.models.energyscope.ampl.let import Let, UndeclaredError
from hedgeplan.models.energyscope.ampl.tokens import AmplError, Statement, Token, statements
from hedgeplan.tables.faults import Faults
from hedgeplan.tables.text import read_text

MAX_FILE_BYTES = 20 << 20
_MOST_NAMES_SHOWN = 30
_FREE = None
Slice = tuple[str | None, ...]


def read_data(path: Path, declared: Declarations, faults: Faults) -> Data:
    """Raises if a statement is not understood. Faults that leave the rest usable are added to `faults`."""
    if path.is_file() and path.stat().st_size > MAX_FILE_BYTES:
        raise InputError(f"{path}: the file is larger than the limit of {MAX_FILE_BYTES >> 20} MB for AMPL data.")
    reader, errors = _Reader(declared), []
    try:
        for statement in statements(read_text(path)):
            if statement.next.reads("end"):
                break
            try:
                reader.read(statement)
            except UndeclaredError as error:
                reader.undeclared.setdefault(str(error), error.line)
            except AmplError as error:
                errors.append(error)
    except AmplError as error:
        errors.append(error)
    _report_undeclared(path, declared, reader.undeclared, faults)
    for fault in sorted([*errors, *reader.mendable], key=lambda fault: fault.line):
        faults.add(f"{path}, line {fault.line}", str(fault))
    if errors or reader.undeclared:
        faults.raise_any()
    _drop_unknown_subscripts(path, reader.data, faults)
    return reader.data


class _Reader:
    def __init__(self, declared: Declarations) -> None:
        self.data = Data(declared)
        self.undeclared: dict[str, int] = {}
        self.mendable: list[AmplError] = []
        self._let = Let(self.data)

    def read(self, statement: Statement) -> None:
        first = statement.next
        starts = [k for k, token in enumerate(statement.tokens) if k and token.reads("set", "param", "let")]
        if starts and first.reads("set", "param", "let"):
            before, start = statement.tokens[starts[0] - 1], statement.tokens[starts[0]]
            raise AmplError(before.line, f"a ';' is missing before the '{start.text}' of line {start.line}. Add it.")
        if statement.accept("set"):
            self._set(statement)
        elif statement.accept("param"):
            self._parameter(statement)
        elif statement.accept("let"):
            self._let.run(statement)
        elif not (statement.is_done or (statement.accept("data") and statement.is_done)):
            raise AmplError(
                first.line, f"'{first.text}' is not understood. Only the statements set, param and let are read."
            )

    def _set(self, statement: Statement) -> None:
        name = statement.item()
        if name.text not in self.data.declared.sets:
            raise UndeclaredError(name.line, name.text)
        key: Key = ()
        if statement.accept("["):
            key = tuple(token.member for token in statement.items())
            statement.expect("]")
        statement.accept(":=", "=")
        members = statement.items()
        while statement.accept("("):
            members.append(statement.item())
            statement.expect(")")
            members += statement.items()
        statement.finish()
        self._define(name, key, members)

    def _define(self, name: Token, key: Key, members: Sequence[Token]) -> None:
        needed, shown = self.data.declared.sets[name.text], subscripted(name.text, key)
        if len(key) != len(needed):
            raise AmplError(name.line, f"{name.text} has the wrong subscripts. Write {subscripted(name.text, needed)}.")
        if (name.text, key) in self.data.lines:
            raise AmplError(name.line, f"{shown} is already on line {self.data.lines[name.text, key]}. Remove one.")
        self.data.lines[name.text, key] = name.line
        given = self.data.sets.setdefault(name.text, {}).setdefault(key, {})
        for token in members:
            if token.member in given:
                self.mendable.append(AmplError(token.line, f"{shown} lists {token.member} twice. Remove one."))
            given.setdefault(token.member, token.line)

    def _parameter(self, statement: Statement) -> None:
        if statement.next.reads(":", "default"):
            self._several_parameters(statement)
            return
        name = statement.item()
        if name.text not in self.data.declared.parameters:
            raise UndeclaredError(name.line, name.text)
        self._open(name, statement.item("a number") if statement.accept("default") else None)
        part: Slice = (_FREE,) * len(self.data.declared.parameters[name.text])
        is_transposed = False
        while not statement.is_done:
            if statement.accept(":=", "="):
                continue
            if statement.next.reads("["):
                part, is_transposed = _slice(statement, name, len(part)), False
            elif statement.accept("("):
                statement.expect("tr")
                statement.expect(")")
                is_transposed = True
                if statement.next.kind != "mark":
                    self._table(statement, name, part, is_transposed)
            elif statement.accept(":"):
                self._table(statement, name, part, is_transposed)
            else:
                self._list(statement, [name], part)

    def _several_parameters(self, statement: Statement) -> None:
        """A column for each. A name before a second colon is a set, which gets the rows as its members."""
        declared = self.data.declared
        default = statement.item("a number") if statement.accept("default") else None
        statement.expect(":")
        defined = statement.item() if statement.following(1).reads(":") else None
        if defined:
            statement.expect(":")
        names = [statement.item(), *statement.items()]
        unknown = [name for name in names if name.text not in declared.parameters]
        unknown += [defined] if defined and defined.text not in declared.sets else []
        if unknown:
            self.undeclared |= {name.text: name.line for name in unknown if name.text not in self.undeclared}
            return
        statement.expect(":=", "=")
        dimension = len(declared.parameters[names[0].text])
        for name in names:
            if len(declared.parameters[name.text]) != dimension or (defined and dimension != 1):
                raise AmplError(name.line, f"{name.text} has other subscripts than this table. Give it its own.")
            self._open(name, default)
        part: Slice = (_FREE,) * dimension
        labels: list[Token] = []
        while not statement.is_done:
            if statement.next.reads("["):
                part = _slice(statement, names[0], dimension)
            else:
                labels += [row[0] for row in self._list(statement, names, part)]
        if defined:
            self._define(defined, (), labels)

    def _list(self, statement: Statement, names: Sequence[Token], part: Slice) -> list[list[Token]]:
        free = part.count(_FREE)
        rows = _rows([statement.item("a name or a number"), *statement.items()], free + len(names), names[0])
        for row in rows:
            for name, value in zip(names, row[free:], strict=True):
                self._give(name, part, row[:free], value)
        return rows

    def _table(self, statement: Statement, name: Token, part: Slice, is_transposed: bool) -> None:
        if part.count(_FREE) != 2:
            needed = subscripted(name.text, self.data.declared.parameters[name.text])
            raise AmplError(statement.next.line, f"a table has two free subscripts, but this is {needed}. Use a list.")
        columns = statement.items()
        statement.expect(":=", "=")
        for label, *values in _rows(statement.items(), 1 + len(columns), name):
            for column, value in zip(columns, values, strict=True):
                self._give(name, part, [column, label] if is_transposed else [label, column], value)

    def _open(self, name: Token, default: Token | None) -> None:
        self.data.lines.setdefault((name.text, ()), name.line)
        if default and self.data.defaults.setdefault(name.text, default).member != default.member:
            line = self.data.defaults[name.text].line
            raise AmplError(default.line, f"{name.text} has another default on line {line}. Remove one.")

    def _give(self, name: Token, part: Slice, labels: Sequence[Token], value: Token) -> None:
        if value.reads("."):
            return
        free = iter(labels)
        key = tuple(next(free).member if fixed is _FREE else fixed for fixed in part)
        first = self.data.parameters.setdefault(name.text, {}).setdefault(key, value)
        if first is not value:
            shown = subscripted(name.text, key)
            self.mendable.append(AmplError(value.line, f"{shown} is already on line {first.line}. Remove one."))


def _slice(statement: Statement, name: Token, dimension: int) -> Slice:
    line, part = statement.next.line, list[str | None]()
    statement.expect("[")
    while not statement.accept("]"):
        part.append(_FREE if statement.accept("*") else statement.item("a name, '*' or ']'").member)
    if len(part) != dimension:
        raise AmplError(line, f"{name.text} has {dimension} subscripts, but this slice has {len(part)}. Mend it.")
    return tuple(part)


def _rows(tokens: list[Token], width: int, name: Token) -> list[list[Token]]:
    if len(tokens) % width:
        # Lines mean nothing to AMPL, but people write a row on each.
        line, count = next(entry for entry in Counter(token.line for token in tokens).items() if entry[1] % width)
        raise AmplError(
            line,
            f"each row of {name.text} needs {width} entries, but this line has {count}. "
            "Look for a missing value, a decimal comma or a space in a name.",
        )
    return [tokens[start : start + width] for start in range(0, len(tokens), width)]


def _report_undeclared(path: Path, declared: Declarations, lines: dict[str, int], faults: Faults) -> None:
    """A few names that are nearly right are slips. Anything else is the data of another model."""
    known = {name.casefold(): name for name in (*declared.sets, *declared.parameters)}
    names = list(lines)[:_MOST_NAMES_SHOWN]
    nearest = {name: get_close_matches(name.casefold(), known, n=1, cutoff=0.8) for name in names}
    if not all(nearest.values()):
        shown = listed([f"{name} (line {line})" for name, line in lines.items()], _MOST_NAMES_SHOWN)
        raise InputError(
            f"{path}: not understood: {shown}. Only the data of {declared.title} can be read, "
            "and this may be another variant's. If the study does not need them, remove them."
        )
    for name in names:
        faults.add(
            f"{path}, line {lines[name]}",
            f"'{name}' is not understood, as {declared.title} has no such data. "
            f"Did you mean '{known[nearest[name][0]]}'?",
        )


def _drop_unknown_subscripts(path: Path, data: Data, faults: Faults) -> None:
    """Each is reported once. One that differs only in letter case is mended."""
    declared = data.declared
    indexed: dict[str, dict[Key, Any]] = {**data.sets, **data.parameters}
    for name, entries in indexed.items():
        domains = declared.sets.get(name) or declared.parameters.get(name) or ()
        members = [data.members(domain) for domain in domains]
        spelled: list[dict[str, str | None]] = [{member: member for member in known} for known in members]
        for key, entry in list(entries.items()):
            line = entry.line if isinstance(entry, Token) else data.lines[name, key]
            for member, domain, known, spellings in zip(key, domains, members, spelled, strict=True):
                if member not in spellings:
                    place = f"{path}, line {line}"
                    spellings[member] = faults.known_name(member, list(known), f"member of {domain}", place)
            mended = tuple(spellings[member] or "" for member, spellings in zip(key, spelled, strict=True))
            if mended != key:
                del entries[key]
                if mended in entries:
                    faults.add(f"{path}, line {line}", f"{subscripted(name, mended)} is given twice. Remove one.")
                elif all(mended):
                    entries[mended] = entry
