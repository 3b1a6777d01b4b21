"""The one door to PyPSA, which is an extra."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any, TypeAlias

from hedgeplan.errors import InputError

Network: TypeAlias = Any
"""A `pypsa.Network`."""

CAPACITIES = {
    "Generator": "p_nom",
    "Line": "s_nom",
    "Transformer": "s_nom",
    "Link": "p_nom",
    "Process": "p_nom",
    "Store": "e_nom",
    "StorageUnit": "p_nom",
}


def check_installed(place: object) -> None:
    if find_spec("pypsa") is None:
        raise InputError(
            f"{place}: a PyPSA network needs PyPSA. In the folder of hedgeplan's source, run: pip install '.[pypsa]'"
        )


def is_network(value: object) -> bool:
    """Without importing PyPSA, which takes seconds."""
    return any(kind.__name__ == "Network" and kind.__module__.startswith("pypsa.") for kind in type(value).__mro__)


def assets_with_curves(component: Any, attribute: str) -> list[str]:
    """Their attribute is piecewise, and its static value means nothing."""
    if not component.has_piecewise(attribute):
        return []
    return list(component.piecewise[attribute].dropna(how="all", axis=1).columns.unique("name"))


@contextmanager
def using_pypsa(place: object) -> Iterator[Any]:
    """Left alone, PyPSA asks GitHub for its latest version at each read, and sets up the root logger."""
    check_installed(place)
    import pypsa

    root, silent = logging.getLogger(), logging.NullHandler()
    levels = {logger: logger.level for logger in map(logging.getLogger, ("pypsa", "linopy"))}
    root.addHandler(silent)
    for logger in levels:
        logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore"), pypsa.option_context("general.allow_network_requests", False):
            yield pypsa
    finally:
        root.removeHandler(silent)
        for logger, level in levels.items():
            logger.setLevel(level)


@contextmanager
def refusals_of_pypsa(place: object, what: str) -> Iterator[None]:
    """PyPSA has no class of its own for a faulty network."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        message = " ".join(str(error).split())[:500]
        raise InputError(
            f"{place}: PyPSA cannot {what} ({type(error).__name__}: {message}). Mend the network."
        ) from None
