"""Running a user's Python file: what it reads is noted, what it prints is kept apart, and its errors are ours."""

import os
import sys
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from contextvars import ContextVar
from functools import cache, partial, update_wrapper
from pathlib import Path
from types import ModuleType
from typing import Any

from hedgeplan.errors import InputError
from hedgeplan.tables.text import read_text

_MODULE = "hedgeplan_own_model"
_PACKAGE = Path(__file__).resolve().parents[2]
_opened: ContextVar[dict[str, bool] | None] = ContextVar("opened", default=None)
"""Each file, and whether it was written."""


def run_build(path: Path) -> tuple[Any, list[Path]]:
    """What the file's `build()` returns, and the modules and data of the user's that it read."""
    with (
        _noting() as opened,
        function_in(path, ["build"], "build(). Define one that returns a hedgeplan.Model") as found,
    ):
        build, imported = found
        built = build()
    data = (Path(name).resolve() for name, was_written in opened.items() if not was_written)
    near = (file for file in data if file.is_relative_to(path.resolve().parent) or file.is_relative_to(Path.cwd()))
    return built, sorted({*imported, *(file for file in near if _is_users(file) and file.suffix != ".pyc")})


@contextmanager
def function_in(path: Path, names: Sequence[str], wanted: str) -> Iterator[tuple[Callable[..., Any], list[Path]]]:
    """The first that it has, for any number of calls, and a list that ends up with the modules imported beside it."""
    source, module = read_text(path), ModuleType(_MODULE)
    module.__file__ = str(path.resolve())

    def explaining(function: Callable[..., Any], *arguments: Any) -> Any:
        with printing_to_stderr():
            try:
                return function(*arguments)
            except (Exception, SystemExit) as error:
                raise InputError(*_explained(error, path)) from None

    with _importing_beside(module) as imported:
        explaining(lambda: exec(compile(source, path.resolve(), "exec", dont_inherit=True), vars(module)))
        if not (function := next(filter(callable, map(vars(module).get, names)), None)):
            raise InputError(f"{path}: it has no function {wanted}.")
        yield update_wrapper(partial(explaining, function), function), imported


@contextmanager
def printing_to_stderr() -> Iterator[None]:
    """The descriptor too, since solvers and Pyomo's log write past `sys.stdout`."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        sys.stdout.flush()
        os.dup2(saved, 1)
        os.close(saved)


@contextmanager
def _importing_beside(module: ModuleType) -> Iterator[list[Path]]:
    """Its neighbours can be imported, and are forgotten after: they may be edited, or share a name with another's."""
    folder, known = Path(str(module.__file__)).parent, set(sys.modules)
    imported: list[Path] = []
    wrote_no_bytecode, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    sys.path.insert(0, str(folder))
    sys.modules[_MODULE] = module
    try:
        yield imported
    finally:
        sys.dont_write_bytecode = wrote_no_bytecode
        if str(folder) in sys.path:
            sys.path.remove(str(folder))
        sys.path_importer_cache.pop(str(folder), None)
        sys.modules.pop(_MODULE, None)
        new = {name: getattr(sys.modules[name], "__dict__", {}).get("__file__") for name in set(sys.modules) - known}
        neighbours = {
            name: Path(file)
            for name, file in new.items()
            if file and file.startswith(str(folder / name.partition(".")[0])) and _is_users(Path(file))
        }
        imported += neighbours.values()
        packages = {name.partition(".")[0] for name in neighbours}
        for name in new:
            if name.partition(".")[0] in packages:
                del sys.modules[name]


@contextmanager
def _noting() -> Iterator[dict[str, bool]]:
    _listen()
    token = _opened.set(opened := dict[str, bool]())
    try:
        yield opened
    finally:
        _opened.reset(token)


@cache
def _listen() -> None:
    """Once, since Python cannot remove an audit hook."""

    def note(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and (opened := _opened.get()) is not None and not isinstance(arguments[0], int):
            name, writes = os.fsdecode(arguments[0]), bool(arguments[2] & (os.O_WRONLY | os.O_RDWR))
            opened[name] = writes or opened.get(name, False)

    sys.addaudithook(note)


def _is_users(file: Path) -> bool:
    libraries = (Path(os.__file__).resolve().parent, _PACKAGE)
    is_installed = {"site-packages", "dist-packages"} & set(file.parts) or any(map(file.is_relative_to, libraries))
    return not is_installed and file.is_file()


def _explained(error: BaseException, path: Path) -> list[str]:
    """At the innermost line that the user wrote."""
    file = path.resolve()
    lines = [(frame.filename, frame.lineno) for frame in traceback.extract_tb(error.__traceback__)]
    message = " ".join(str(error).split())
    if isinstance(error, SyntaxError):
        lines.append((error.filename or "", error.lineno))
        message = error.msg
    elif isinstance(error, SystemExit):
        message = f"the file ended the program ({error.code}). Put such code under `if __name__ == '__main__':`."
    written = [(Path(name), line) for name, line in lines if Path(name) == file or _is_users(Path(name))]
    place = f"{path if written[-1][0] == file else written[-1][0]}, line {written[-1][1]}" if written else path
    if isinstance(error, InputError):
        return [f"{place}: {fault}" for fault in error.faults]
    return [f"{place}: {type(error).__name__}: {message}"]
