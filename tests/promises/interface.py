"""The public interface of the hedgeplan that is imported, as one line for each thing that a program may rely on."""

import dataclasses
import inspect
import re

import typer

import hedgeplan
from hedgeplan.cli.app import app

_MADE_BY_HEDGEPLAN = "Flexibility|InputError|NoOptimumError|Ranges|Solution"
UNDOCUMENTED = re.compile(rf"({_MADE_BY_HEDGEPLAN}) (takes|requires|defaults) |.* to <factory>|solve \w+ resume ")
"""The user docs do not show these, so they are no promise: above all, how results and errors are constructed."""
REQUIRES = " requires "
"""Marks the lines that bind the caller. A later release may drop these, and may add all others."""


def interface():
    schema = hedgeplan.load_config().model_json_schema()
    lines = [*_names(), *_command(typer.main.get_command(app), "hedgeplan"), *_keys(schema, schema["$defs"], "")]
    return [line for line in lines if not UNDOCUMENTED.match(line)]


def _names():
    for name in hedgeplan.__all__:
        yield f"{name} exists"
        value = getattr(hedgeplan, name)
        if inspect.isclass(value) and issubclass(value, Exception):
            yield from (f"{name} is caught as {base.__name__}" for base in value.__mro__[1:-2])
        elif callable(value):
            yield from _arguments(name, value)
        if dataclasses.is_dataclass(value):
            yield from (f"{name} has the field {field.name}" for field in dataclasses.fields(value))
            yield from (f"{name} has the method {m}" for m, _ in inspect.getmembers(value, callable) if m[0] != "_")


def _arguments(name, function):
    for position, argument in enumerate(inspect.signature(function).parameters.values()):
        if argument.kind in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD):
            yield f"{name} takes any number of {argument.kind.description} arguments"
            continue
        if argument.kind != argument.POSITIONAL_ONLY:
            yield f"{name} takes {argument.name} by name"
        if argument.kind != argument.KEYWORD_ONLY:
            yield f"{name} takes {argument.name} at position {position}"
        if argument.default is argument.empty:
            yield f"{name}{REQUIRES}{argument.name}"
        else:
            yield f"{name} defaults {argument.name} to {argument.default!r}"


def _command(command, name):
    yield f"{name} exists"
    for position, parameter in enumerate(command.params):
        is_option = parameter.param_type_name == "option"
        for flag in [*parameter.opts, *parameter.secondary_opts] if is_option else [f"argument {position + 1}"]:
            yield f"{name} takes {flag} {'alone' if is_option and parameter.is_flag else 'as a value'}"
            if parameter.multiple:
                yield f"{name} takes {flag} repeatedly"
            yield (
                f"{name}{REQUIRES}{flag}" if parameter.required else f"{name} defaults {flag} to {parameter.default!r}"
            )
    for word, subcommand in getattr(command, "commands", {}).items():
        yield from _command(subcommand, f"{name} {word}")


def _keys(schema, definitions, key):
    """`*` stands for a name that the user chooses, or for a place in a list."""
    if "$ref" in schema:
        yield from _keys(definitions[schema["$ref"].rpartition("/")[2]], definitions, key)
    for choice in schema.get("anyOf", ()):
        yield from _keys(choice, definitions, key)
    for value in [schema["const"]] if "const" in schema else schema.get("enum", ()):
        yield f"key {key} allows {value}"
    entries = schema.get("items"), schema.get("additionalProperties"), *schema.get("patternProperties", {}).values()
    for entry in entries:
        if isinstance(entry, dict):
            yield from _keys(entry, definitions, f"{key}.*")
    for name, entry in schema.get("properties", {}).items():
        full = f"{key}.{name}".lstrip(".")
        yield f"key {full} exists"
        if name in schema.get("required", ()):
            yield f"key {key}{REQUIRES}{name}"
        # A section's default is that of its keys, which may become more.
        elif "default" in entry and "$ref" not in entry:
            yield f"key {full} defaults to {entry['default']!r}"
        yield from _keys(entry, definitions, full)
