"""The files that a config names."""

from collections.abc import Iterator
from pathlib import Path

from hedgeplan.config.sections import Config
from hedgeplan.errors import InputError


def named_files(config: Config) -> Iterator[tuple[str, Path]]:
    """Each with its key."""
    named = {key: list(method.files(settings)) for key, method, settings in config.method_sections()}
    for name, strategy in config.strategies.items():
        named.setdefault(f"strategies.{name}", []).extend(strategy.files)
    named |= {f"distributions.{name}": [d.scenarios] for name, d in config.distributions.items() if d.scenarios}
    named |= {
        f"variants.{name}.fix": [v["fix"]] for name, v in config.variants.items() if isinstance(v.get("fix"), str)
    }
    return ((key, Path(path)) for key, paths in named.items() for path in paths)


def check_files(config: Config, *sections: str) -> None:
    """Of the keys that start so, or of all. To be called before the model is compiled, which may take minutes."""
    named = [(key, path) for key, path in named_files(config) if key.startswith(sections or "")]
    if faults := [f"{key}: there is no file {path}. Check the path." for key, path in named if not path.is_file()]:
        raise InputError(*faults)
