"""A study's config files, read as every command reads them. Snakemake's own reader has no limits, and only UTF-8."""

import hashlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import yaml

from hedgeplan.config.reader import merged, nested, read_yaml, validated
from hedgeplan.config.sections import Config
from hedgeplan.errors import InputError
from hedgeplan.store.artifacts import atomic_write

BASE = Path("config/config.yaml")
_ORIGINALS, _SETTINGS = "copied_from", "copied_settings"


def copy_for_snakemake(files: Iterable[Path], study: Path, settings: Mapping[str, Any]) -> Path:
    """One file with the values of all and then `settings`, which the jobs on a cluster can read too.

    It says where they came from, so that a fault can name its source.
    """
    originals = [file.absolute() for file in files]
    values = merged({}, *map(_read, originals), nested(settings))
    values |= {_ORIGINALS: list(map(str, originals)), _SETTINGS: nested(settings)}
    content = yaml.safe_dump(values, sort_keys=False).encode()
    copy = study / ".snakemake/hedgeplan" / f"{hashlib.sha256(content).hexdigest()[:16]}.yaml"
    with atomic_write(copy) as temporary:
        temporary.write_bytes(content)
    return copy


def read_config(given: Mapping[str, Any], files: Iterable[str | Path], *, replaces_base: bool = False) -> Config:
    """`given` is what Snakemake made of its options, --config and the `files` of --configfile."""
    values = dict(given)
    files, settings = values.pop(_ORIGINALS, files), values.pop(_SETTINGS, {})
    base = {str(BASE): _read(BASE)} if BASE.exists() and not (replaces_base and values) else {}
    sources = {"setting": values} | base | {str(file): read_yaml(Path(file)) for file in files}
    sources |= {"--set": settings} if settings else {}
    return validated(merged({}, *base.values(), values), sources)


def _read(file: Path) -> dict[str, Any]:
    if not (values := read_yaml(file)):
        # It may have lost its lines, and a run on the defaults would replace the results.
        raise InputError(f"{file}: this config is empty. Give it a setting, such as 'name: default'.")
    return values
