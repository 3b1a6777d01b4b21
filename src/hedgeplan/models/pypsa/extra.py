"""The user's own constraints, from a Python file: PyPSA's `extra_functionality`, or a workflow's custom file."""

import inspect
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from hedgeplan.errors import InputError
from hedgeplan.models.pyomo.user_file import function_in
from hedgeplan.models.pypsa.library import Network
from hedgeplan.models.pypsa.program import Extra
from hedgeplan.models.pypsa.set_up import SetUp, config_of

_WANTED = "extra_functionality(n, snapshots), or custom_extra_functionality(n, snapshots, snakemake). Define one"


class _Named(dict[str, Any]):
    """Snakemake gives its wildcards and params both by key and as attributes."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(f"hedgeplan has no '{name}' to give, since it knows only the config in n.meta")
        return self[name]


def extra_files(file: str | None) -> list[Path]:
    if file and not Path(file).is_file():
        raise InputError(f"pypsa.extra_functionality: there is no file {file}. Check the path.")
    return [Path(file)] if file else []


@contextmanager
def extra_functionality(file: str | None) -> Iterator[Extra | None]:
    """PyPSA-Eur calls the function that has the name of its file."""
    if not file:
        yield None
        return
    (path,) = extra_files(file)
    with function_in(path, ("extra_functionality", path.stem, "custom_extra_functionality"), _WANTED) as (function, _):
        parameters = inspect.signature(function).parameters

        def call(network: Network, snapshots: Any) -> None:
            set_up = SetUp(is_earth=False, config=config_of(network))
            snakemake = _snakemake(set_up)
            network.config, network.params, network.opts = snakemake.config, snakemake.params, set_up.opts
            third = [*parameters.values()][2:3]
            if third and third[0].name == "planning_horizons":
                function(network, snapshots, set_up.horizon)
            elif third and (third[0].name == "snakemake" or _is_required(third[0])):
                function(network, snapshots, snakemake)
            else:
                function(network, snapshots)

        yield call


def _is_required(parameter: inspect.Parameter) -> bool:
    return parameter.default is parameter.empty and parameter.kind <= parameter.POSITIONAL_OR_KEYWORD


def _snakemake(set_up: SetUp) -> _Named:
    """As far as `meta` tells what the solve rule had. Most params are sections of the config."""
    params = _Named(
        set_up.config,
        planning_horizons=set_up.get("scenario.planning_horizons"),
        co2_sequestration_potential=set_up.get("sector.co2_sequestration_potential"),
        custom_extra_functionality=[],
    )
    return _Named(config=set_up.config, wildcards=_Named(set_up.get("wildcards", {})), params=params)
