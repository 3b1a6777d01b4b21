"""The user's own `extra_functionality(n, snapshots)`, from a Python file."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hedgeplan.errors import InputError
from hedgeplan.models.pyomo.user_file import function_in
from hedgeplan.models.pypsa.program import Extra


def extra_files(file: str | None) -> list[Path]:
    if file and not Path(file).is_file():
        raise InputError(f"pypsa.extra_functionality: there is no file {file}. Check the path.")
    return [Path(file)] if file else []


@contextmanager
def extra_functionality(file: str | None) -> Iterator[Extra | None]:
    if not file:
        yield None
        return
    (path,) = extra_files(file)
    with function_in(path, "extra_functionality", "extra_functionality(n, snapshots). Define one") as (function, _):
        yield function
