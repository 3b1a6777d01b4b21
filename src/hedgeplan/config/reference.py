"""The config's JSON schema and its page of the docs, both from the one typed definition."""

import json
import sys
from pathlib import Path

from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from hedgeplan.config.sections import Config, Rung
from hedgeplan.config.strategies import StrategyConfig
from hedgeplan.config.uncertainty import CorrelationConfig, DistributionConfig, RangeConfig
from hedgeplan.methods.stage_settings import StageConfig
from hedgeplan.setting_types import FROM_THE_MODEL

_INTRODUCTION = """\
# Configuration

<!-- Generated from src/hedgeplan/config/ by `make docs`. -->

Every setting has one default, the same in Python, in the commands and in a study; only `solver.threads` and
`ranges.time_limit` depend on who calls. A key that is left out has the default below, unless the model brings its own.

A study reads `config/config.yaml`, and so does a command on that study's model. A file given with `--config` is laid
over it, then each `--set key=value`, then the flags; the later one wins. An unknown key is an error. Paths are relative
to the current folder. [Uncertainty](uncertainty.md) and [Strategies](strategies.md) have examples.
"""


def schema() -> str:
    return json.dumps(Config.model_json_schema(), indent=2) + "\n"


_ENTRIES: dict[str, type[BaseModel]] = {
    "A rung of stochastic.ladder": Rung,
    "An entry of distributions": DistributionConfig,
    "An entry of uncertainty.ranges": RangeConfig,
    "An entry of uncertainty.correlations": CorrelationConfig,
    "An entry of strategies": StrategyConfig,
    "An entry of stages": StageConfig,
}


def page() -> str:
    parts: list[str | None] = [_INTRODUCTION, "## Top level\n", _table(Config)]
    for name, field in Config.model_fields.items():
        if isinstance(field.default, BaseModel):
            section = type(field.default)
            parts += [f"## {name}\n", section.__doc__ and f"{section.__doc__}\n", _table(section, f"{name}.")]
    for title, entry in _ENTRIES.items():
        parts += [f"## {title}\n", _table(entry)]
    return "\n".join(filter(None, parts))


def _table(section: type[BaseModel], prefix: str = "") -> str:
    text = "| Key | Default | Meaning |\n|---|---|---|\n"
    properties = section.model_json_schema()["properties"]
    for name, field in section.model_fields.items():
        if not isinstance(field.default, BaseModel):
            unset = field.is_required() or field.default is None
            default = "" if unset else "`{}`".format(json.dumps(_plain(field.default)).replace('"', ""))
            default = "the model's" if field.json_schema_extra == FROM_THE_MODEL else default
            choices = ", ".join(f"`{choice}`" for choice in properties[name].get("enum", []))
            meaning = f"{field.description} One of {choices}." if choices else field.description
            text += f"| `{prefix}{name}` | {default} | {meaning} |\n"
    return text


def _plain(default: object) -> object:
    """An entry shows only the keys that it sets."""
    if isinstance(default, dict):
        return {name: entry.model_dump(mode="json", exclude_unset=True) for name, entry in default.items()}
    return to_jsonable_python(default)


if __name__ == "__main__":
    page_file, schema_file = map(Path, sys.argv[1:])
    page_file.write_text(page())
    schema_file.write_text(schema())
