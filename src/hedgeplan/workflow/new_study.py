"""A new study folder."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from hedgeplan.config.reader import merged, parse_yaml, read_yaml, validated
from hedgeplan.errors import InputError
from hedgeplan.models.kinds import find_model
from hedgeplan.places import BUNDLE, CASES
from hedgeplan.store.artifacts import atomic_write
from hedgeplan.workflow.bundle import UNPACKED, files_in, unpack

_CONFIG = Path("config/config.yaml")
_HEADER = """\
# yaml-language-server: $schema=../workflow/schemas/config.schema.json
# The settings of `hedgeplan run`. A file given with --configfile is laid over this one.
# hedgeplan's docs/configuration.md lists every key.
"""


def new_study(folder: Path, asked: Mapping[str, Any]) -> list[Path]:
    """Writes its files, and lists them. The `asked` settings go into its config."""
    base = read_yaml(BUNDLE / _CONFIG)
    named = asked.get("model", base["model"])
    model, case_files = _model(named, folder) if isinstance(named, str) else (_files(named, folder), [])

    configs = {file.stem: file for file in BUNDLE.glob("config/*.yaml")}
    template = configs[model] if case_files and isinstance(model, str) and model in configs else BUNDLE / _CONFIG
    values = merged(base, read_yaml(template), {"name": base["name"]}, asked, {"model": model})
    validated(values, {"setting": values})
    # The other configs are written to lie over the default study's.
    texts = {file.relative_to(BUNDLE): file.read_text("utf-8") for file in configs.values() if model == base["model"]}
    texts[_CONFIG] = _with_values(re.sub(r"\A(#.*\n)*", _HEADER, template.read_text("utf-8")), values)

    contents = {file: text.replace("$schema=../", f"$schema=../{UNPACKED}/").encode() for file, text in texts.items()}
    for part in (*case_files, Path("examples")):
        contents |= {part / file: (BUNDLE / part / file).read_bytes() for file in files_in(BUNDLE / part)}
    _write(folder, contents)
    return sorted(contents)


def _model(name: str, folder: Path) -> tuple[str, list[Path]]:
    """What the study's config calls it, and the folder to copy if it is a built-in case. Other models stay in place."""
    if not Path(name).exists():
        if Path(name).parts[:1] == ("examples",) and (BUNDLE / name).exists():
            find_model(BUNDLE / name)
            return name, []
        case = CASES / name.casefold()
        if (BUNDLE / case).is_dir():
            return case.name, [case]
    return _seen_from(folder, find_model(name).path), []


def _files(names: Sequence[str], folder: Path) -> list[str]:
    find_model(names)
    return [_seen_from(folder, Path(name).expanduser()) for name in names]


def _seen_from(folder: Path, path: Path) -> str:
    return str(path) if path.is_absolute() else os.path.relpath(path.resolve(), folder.resolve())


def _with_values(text: str, values: Mapping[str, Any]) -> str:
    """The YAML `text`, changed to say `values`. A section that says them already keeps its comments, and a
    default that is commented out gives way to the value.
    """
    for key, value in values.items():
        section = re.search(rf"^(?:# )?{re.escape(key)}:.*\n(?:\n*[ -].*\n)*", text, re.MULTILINE)
        written = yaml.safe_dump({key: value}, sort_keys=False, allow_unicode=True)
        if section is None:
            text += f"\n{written}" if value is not None else ""
        elif parse_yaml(section[0], key) != {key: value}:
            text = text[: section.start()] + written + text[section.end() :]
    return text


def _write(folder: Path, contents: Mapping[Path, bytes]) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: this is a file. Name a folder, new or not.")
    there = [file for file in contents if os.path.lexists(folder / file)]
    others = [folder / f for f in there if not (folder / f).is_file() or (folder / f).read_bytes() != contents[f]]
    if others:
        raise InputError(*(f"{path}: exists, and would be lost. Move it, or name another folder." for path in others))
    unpack(folder)
    for file in contents.keys() - there:
        with atomic_write(folder / file) as temporary:
            temporary.write_bytes(contents[file])
