"""Warnings about what a command line gives, and the command does not read."""

import sys
from collections import Counter
from collections.abc import Iterable
from typing import Any

from typer.core import TyperCommand

from hedgeplan.methods.registry import METHODS
from hedgeplan.progress import log

_READ_BY_ALL = (
    "first_stage",
    "not_first_stage",
    "seed",
    "solver.threads",
    "enumerate_up_to",
    "case",
    "pypsa",
    "uncertainty",
    "distributions",
)
_STAGES = ("stages", "min_branch_scenarios")
_READ_BY = {
    "solve": ("sampling", "solver", "save_every", *_STAGES),
    "solve --fix": ("sampling", "solver", "save_every", "simulation", *_STAGES),
    "ranges": (
        "sampling",
        "solver",
        *_STAGES,
        *(f"ranges.{key}" for key in ("epsilon", "candidates", "investment_cost", "exact", "time_limit")),
    ),
    "gap": ("sampling", "solver", "stochastic", *_STAGES),
    "simulate": ("simulation", "recommendation.count_penalty"),
    "simulate --prices": ("simulation", "recommendation.count_penalty", "prices.constraints"),
    "explain": ("simulation", "solver", "explain.distribution", "explain.effort"),
    "flexibility": ("solver", "flexibility"),
    **{name: method.keys() for name, method in METHODS.items()},
}
"""The keys that a command, or a method, reads."""


class WarnsOfRepeats(TyperCommand):
    """The parser keeps only the last of an option that takes one value, and so does `--set` for each key."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        values, _, given = self.make_parser(ctx).parse_args(list(args))
        names = [option.opts[0] for option in given if not (option.multiple or getattr(option, "is_flag", False))]
        names += [f"--set {setting.partition('=')[0].strip()}" for setting in values.get("settings") or ()]
        for name, count in Counter(names).items():
            if count > 1:
                print(f"{name} is given {count} times, and only the last is used.", file=sys.stderr)
        return super().parse_args(ctx, args)


def warn_of_unread(settings: Iterable[str] | None, command: str, method: str = "") -> None:
    """Only of `--set`: a config file serves every command, so it has keys for the others."""
    read = [key.split(".") for key in (*_READ_BY_ALL, *_READ_BY[command], *_READ_BY.get(method, ()))]
    for key in dict.fromkeys(setting.partition("=")[0].strip() for setting in settings or ()):
        if not any(all(a == b for a, b in zip(key.split("."), parts, strict=False)) for parts in read):
            log.warning("--set %s has no effect on %s%s.", key, command, method and f" --method {method}")
