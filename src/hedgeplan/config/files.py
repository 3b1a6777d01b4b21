"""The files that a config names."""

from collections.abc import Iterator
from pathlib import Path

from hedgeplan.config.sections import Config
from hedgeplan.errors import InputError


def named_files(config: Config, *sections: str) -> Iterator[tuple[str, Path]]:
    """Each with its key, of the keys that start so, or of all."""
    named = {f"distributions.{name}": [d.scenarios] for name, d in config.distributions.items() if d.scenarios}
    if sections != ("distributions",):  # The config of a job that compiles has none of the others.
        named |= {key: method.files(settings) for key, method, settings in config.method_sections()}
        named |= {f"strategies.{name}": strategy.files for name, strategy in config.strategies.items()}
        named |= {f"variants.{k}.fix": [v["fix"]] for k, v in config.variants.items() if isinstance(v.get("fix"), str)}
    return ((key, Path(path)) for key, paths in named.items() if key.startswith(sections or "") for path in paths)


def check_files(config: Config, *sections: str) -> None:
    """To be called before the model is compiled, which may take minutes."""
    named = named_files(config, *sections)
    if faults := [f"{key}: there is no file {path}. Check the path." for key, path in named if not path.is_file()]:
        raise InputError(*faults)
