"""From YAML files and `key=value` settings to a `Config`, or to a list of all that is wrong with them."""

import re
import reprlib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from hedgeplan.abridgement import MOST_FAULTS, abridged
from hedgeplan.config.bounded_yaml import MOST_LEVELS
from hedgeplan.config.bounded_yaml import parse_yaml as parse_yaml
from hedgeplan.config.sections import Config
from hedgeplan.errors import InputError, suggestion
from hedgeplan.tables.text import read_text

_BRIEF = reprlib.Repr()
_BRIEF.maxlevel, _BRIEF.maxstring = 2, 80


def load_config(file: str | Path | None = None, settings: Mapping[str, Any] | None = None) -> Config:
    """The defaults, then `file`, then `settings` such as `{"case.integer_from": 0}`."""
    sources = {str(file): read_yaml(Path(file))} if file else {}
    values = merged({}, *sources.values(), nested(settings or {}))
    return validated(values, {**sources, "setting": nested(settings or {})})


def parse_settings(settings: Iterable[str]) -> dict[str, Any]:
    """From the `key=value` of each `--set`."""
    values = {}
    for setting in settings:
        key, equals, text = setting.partition("=")
        if not equals:
            raise InputError(f"--set {setting}: write it as key=value.")
        values[key.strip()] = parse_yaml(text, f"--set {key}")
    return values


def read_yaml(path: Path) -> dict[str, Any]:
    values = parse_yaml(read_text(path), path)
    if not isinstance(values or {}, dict):
        raise InputError(f"{path}: a config is a list of 'key: value' lines. Start from config/config.yaml.")
    return values or {}


def nested(settings: Mapping[str, Any]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for key, value in settings.items():
        # Below `overrides` and `ranges`, dots belong to a parameter's name.
        inside = re.fullmatch(
            r"(distributions\..+?\.overrides|uncertainty\.ranges)\.(.+?)(?:\.(family|sigma|low|high))?", key
        )
        parts = [*inside[1].split("."), *filter(None, inside.groups()[1:])] if inside else key.split(".")
        if len(parts) > MOST_LEVELS:
            raise InputError(f"setting {key[:60]}...: a key has at most {MOST_LEVELS} parts. Check its dots.")
        for part in reversed(parts):
            value = {part: value}
        values = merged(values, value)
    return values


def merged(base: Mapping[str, Any], *updates: Mapping[str, Any]) -> dict[str, Any]:
    result = dict(base)
    for update in updates:
        for key, value in update.items():
            both = isinstance(value, Mapping) and isinstance(result.get(key), Mapping)
            result[key] = merged(result[key], value) if both else value
    return result


def validated(values: Mapping[str, Any], sources: Mapping[str, Mapping[str, Any]]) -> Config:
    """`sources` are what `values` was merged from, by name, so that a fault can name its file."""
    sections = {name for name, field in Config.model_fields.items() if _section_in(field.annotation)} - {"strategies"}
    try:
        # A section whose lines are all commented out reads as null. For `strategies` that says there are none.
        return Config.model_validate({k: v for k, v in values.items() if v is not None or k not in sections})
    except ValidationError as error:
        # A list that is too short for want of valid entries has their faults.
        found = [f for f in error.errors(include_url=False) if not (f["type"] == "too_short" and f["input"])]
        faults = [
            f"{_source(sources, fault['loc'])} {'.'.join(map(str, fault['loc']))}: {_message(fault)}"
            for fault in found[:MOST_FAULTS]
        ]
        raise InputError(*abridged(faults, len(found))) from None


def every_key(section: type[BaseModel] = Config, prefix: str = "") -> Iterator[str]:
    for name, field in section.model_fields.items():
        yield prefix + name
        if isinstance(field.default, BaseModel):
            yield from every_key(type(field.default), f"{prefix}{name}.")


def _message(fault: Any) -> str:
    if fault["type"] == "extra_forbidden":
        return f"unknown key. {_nearest_key(fault['loc'])}"
    if fault["type"] == "missing":
        return "this key is missing. Add it."
    if fault["type"] == "value_error":
        return f"{fault['ctx']['error']}."
    should = {
        "string_pattern_mismatch": "should have only letters, digits, '_', '.' and '-'",
        "model_type": "should be a section of 'key: value' lines",
        "tuple_type": "should be a list",
        "too_short": "should have at least one entry",
    }.get(fault["type"]) or fault["msg"].removeprefix("Input ")
    return f"{should}, not {_BRIEF.repr(fault['input'])}."


def _nearest_key(location: tuple[str | int, ...]) -> str:
    section: type[BaseModel] = Config
    for part in location[:-1]:
        if part in section.model_fields:
            section = _section_in(section.model_fields[str(part)].annotation) or section
    name = str(location[-1])
    near = suggestion(name, section.model_fields)
    elsewhere = [key for key in every_key() if key.rpartition(".")[2] == name]
    return f"Did you mean {' or '.join(map(repr, elsewhere))}?" if 0 < len(elsewhere) <= 2 else near


def _section_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_section_in, get_args(annotation))), None)


def _source(sources: Mapping[str, Mapping[str, Any]], location: tuple[str | int, ...]) -> str:
    def depth(values: Any) -> int:
        for reached, part in enumerate(location):
            if not isinstance(values, Mapping) or part not in values:
                return reached
            values = values[part]
        return len(location)

    name = max(reversed(list(sources)), key=lambda name: depth(sources[name]), default="setting")
    return name if name in ("setting", "--set") else f"{name}, key"
