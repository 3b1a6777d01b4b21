"""What to build when future prices and demand, and even their distributions, are unknown.

The names in `__all__` are the public API. Every module below this one may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hedgeplan._version import __version__
from hedgeplan.errors import HedgeplanError, InputError, NoOptimumError

if TYPE_CHECKING:
    from hedgeplan.analysis.ranges import Ranges
    from hedgeplan.api.conversion import convert
    from hedgeplan.api.dispatch import dispatch
    from hedgeplan.api.evaluation import gap, simulate
    from hedgeplan.api.flexibility import Flexibility, flexibility
    from hedgeplan.api.inputs import check, load
    from hedgeplan.api.optima import Solution, ranges, solve
    from hedgeplan.config.reader import load_config
    from hedgeplan.models.pyomo.declaration import Uncertain
    from hedgeplan.models.pyomo.model import Model
    from hedgeplan.report.study import open_study

_HOMES = {
    "analysis.ranges": ["Ranges"],
    "api.conversion": ["convert"],
    "api.dispatch": ["dispatch"],
    "api.flexibility": ["Flexibility", "flexibility"],
    "api.inputs": ["check", "load"],
    "api.optima": ["Solution", "ranges", "solve"],
    "api.evaluation": ["gap", "simulate"],
    "config.reader": ["load_config"],
    "models.pyomo.declaration": ["Uncertain"],
    "models.pyomo.model": ["Model"],
    "report.study": ["open_study"],
}

__all__ = [
    "Flexibility",
    "HedgeplanError",
    "InputError",
    "Model",
    "NoOptimumError",
    "Ranges",
    "Solution",
    "Uncertain",
    "__version__",
    "check",
    "convert",
    "dispatch",
    "flexibility",
    "gap",
    "load",
    "load_config",
    "open_study",
    "ranges",
    "simulate",
    "solve",
]


def __getattr__(name: str) -> Any:
    # Every job of a workflow imports this package, and most need little of it.
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"hedgeplan.{home}"), name)
    raise AttributeError(f"module 'hedgeplan' has no attribute '{name}'")
