"""A checked config, and the names and settings that the rules derive from it."""

import math
import os
import re
import sys
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import yaml
from filelock import FileLock, Timeout

from hedgeplan._version import __version__
from hedgeplan.config.checks import check_names
from hedgeplan.config.files import check_files
from hedgeplan.config.model_defaults import completed
from hedgeplan.config.reader import validated
from hedgeplan.config.sections import FEWEST_DESIGNS, Config, Rung
from hedgeplan.config.user_uncertainty import with_user_uncertainty
from hedgeplan.errors import InputError
from hedgeplan.lp.external import check_installed
from hedgeplan.methods.registry import METHODS
from hedgeplan.models.base import EFFORT, ONLY_EXPECTED
from hedgeplan.models.kinds import find_model
from hedgeplan.models.presentation import label_files, read_labels
from hedgeplan.store.artifacts import atomic_write
from hedgeplan.store.stages import Stage
from hedgeplan.tables.faults import Faults
from hedgeplan.uncertainty.sampling import MAX_SAMPLES, Sampler
from hedgeplan.workflow.config_files import read_config
from hedgeplan.workflow.folds import folds_of
from hedgeplan.workflow.recipes import entries_left_out, recipes_of
from hedgeplan.workflow.run_record import digest, read_record, write_record

if TYPE_CHECKING:
    from hedgeplan.problem.two_stage import TwoStageProblem


def open_study(
    values: Mapping[str, Any], files: Iterable[str | Path], *, replaces_base: bool = False, is_for_a_job: bool = False
) -> "Study":
    """Ends the run, before any job starts, if the config or the case has a fault. A cluster opens it for each job."""
    with ending_the_run():
        record = read_record() if is_for_a_job else {}
        Study.digests = record.get("digests", {})
        if record:
            return Study(validated(record["config"], {}))
        return Study(read_config(values, files, replaces_base=replaces_base))


@contextmanager
def ending_the_run() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        for fault in error.faults:
            print(f"Error: {fault}", file=sys.stderr)
        raise SystemExit(2) from None


class Study:
    digests: ClassVar[dict[str, str]] = {}
    """Of the user's files, as the run first found them. The study's variants share them."""

    def __init__(self, config: Config) -> None:
        check_files(config)
        check_installed(config.solver.name)
        self._given = config
        self.model = find_model(config.model, config.case.overrides(), config.pypsa.of_networks())
        self.location = str(self.model.path) if isinstance(config.model, str) else list(config.model)
        """From which a job finds the model again."""
        outline = self.model.outline(config.case.overrides())
        self.uncertainty = uncertainty = with_user_uncertainty(
            outline.uncertainty, config.uncertainty, config.distributions
        )
        self.config = completed(config, uncertainty, outline.settings)
        omissions = [omission for omission in outline.omissions if not self._is_set(omission.key)]
        config, self.effort = self.config, outline.settings.get(EFFORT, {})
        self.results = config.results
        self._values: dict[str, Any] = config.model_dump(mode="json") | {
            "case": config.case.overrides(),
            "solver": config.solver.limits(),
            "version": __version__,
        }
        self._opened = time.time()
        # Unlike Snakemake's lock, this one ends with its process.
        self._lock = FileLock(Path(self.results, ".lock"), blocking=False)

        check_names(config, uncertainty)
        read_labels(label_files(self.model.path))  # Or a fault in them would end a run at its last job.
        self._sampler = Sampler(uncertainty, config.seed, enumerate_up_to=config.enumerate_up_to)
        self.left_out = {omission.stage: omission.reason for omission in omissions}
        """Stages that cannot apply, with the reason."""
        if reason := self._why_no_screening():
            self.leave_out(Stage.SCREENING, reason)
        self.screens = not reason
        self.recipes = recipes_of(config, self._sampler, self._baselines(), screens=self.screens)
        others = [name for name, recipe in self.recipes.items() if recipe.method.name != "expected"]
        if others and (why := outline.settings.get(ONLY_EXPECTED)):
            raise InputError(f"{why}. So {others[0]} does not apply. Set dro.radii to [], and give no strategies.")
        for name, reason in entries_left_out(config, self._sampler).items():
            self.leave_out(f"The {name} plan", reason)
        self.laddered = [recipe.distribution for recipe in self.recipes.values() if recipe.rule == "ladder"]
        for name in config.stochastic.distributions:
            if name not in self.laddered:
                self.leave_out(Stage.SAMPLING_GAP + name, "the plan is made on all of its scenarios.")
        planned_under = [name for r in self.recipes.values() if r.distribution for name in r.distribution.split(" or ")]
        self.folds = folds_of(config, self._sampler, planned_under, lists_years=self.model.lists_years)
        self.ranged = self._ranged()
        self._digests([self.model.path, *self.model.files])

    def leave_out(self, stage: str, reason: str) -> None:
        """The model's own reason stays."""
        self.left_out.setdefault(str(stage), reason)

    @property
    def keys_of_uncertainty(self) -> list[str]:
        """Those that change what a sample holds, beside its distribution."""
        of_years = ["pypsa.years", "pypsa.nominal_network", "pypsa.test_networks"]
        return ["uncertainty", *(of_years if self.model.has_networks else [])]

    def enumerates(self, distribution: str, most: int = MAX_SAMPLES) -> bool:
        """Whether all its scenarios are used, and no sample."""
        return self._sampler.enumerates(distribution, most)

    @property
    def strategies(self) -> list[str]:
        return list(self.recipes)

    def made_by(self, rule: str) -> str:
        """A wildcard constraint."""
        return one_of(name for name, recipe in self.recipes.items() if recipe.rule == rule)

    def plan_settings(self, strategy: str) -> dict[str, Any]:
        recipe = self.recipes[strategy]
        values: dict[str, Any] = {"method": recipe.method.name, "radius": recipe.radius, **recipe.settings}
        if recipe.method.uses_folds:
            values["folds_of_years"] = self.folds.held_out
        if recipe.needs_fresh:
            values |= {"seed": self.config.seed, "distribution": recipe.distribution}
        return self.settings("version", "solver", files=recipe.tables, **values)

    @property
    def basis_of_advice(self) -> dict[str, Any]:
        """What the recommendation needs to know of the strategies."""
        recipes = self.recipes
        expected = {name: recipe for name, recipe in recipes.items() if recipe.method.name == "expected"}
        standards = {name: recipe.settings.get("reliability", {}).get("max_hours") for name, recipe in expected.items()}
        required = self.config.reliability.max_hours  # type: ignore[attr-defined]
        standard = next((hours for hours in (required, *standards.values()) if hours is not None), None)
        return {
            "simplest_first": sorted(recipes, key=lambda name: recipes[name].intricacy),
            "stochastic_plan": next((name for name, recipe in expected.items() if not recipe.variant), None),
            "max_hours": standard,
            "requires_standard": required is not None,
            "standard_plan": next((name for name, hours in standards.items() if hours == standard), None),
            "fold_years": self.folds.years,
            "why_untested": self.folds.why_none,
        }

    def _is_set(self, key: str) -> bool:
        section, _, name = key.partition(".")
        if section == "strategies":
            return name in self.config.strategies
        if key == "folds":
            return (self._given.folds, self._given.pypsa.folds) != (None, None)
        return bool(key) and name in getattr(self._given, section).model_fields_set

    def _tables_of(self, distribution: str) -> list[str]:
        """The user's file of scenarios, if the distribution is one, and that of its `rest`."""
        entry = self.config.distributions.get(distribution)
        return [entry.scenarios, *self._tables_of(entry.rest or "")] if entry and entry.scenarios else []

    @property
    def design_count(self) -> int:
        designs = self.config.designs
        return int(min(designs.samples, self.uncertainty.distribution(designs.distribution).outcomes))

    @property
    def design_chunks(self) -> range:
        return _chunks(self.design_count, self.config.designs.chunk)

    @property
    def split_chunks(self) -> range:
        return _chunks(self.config.screening.splits, self.config.screening.chunk)

    def splits_in(self, chunk: str) -> list[int]:
        size = self.config.screening.chunk
        return list(range(1, self.config.screening.splits + 1)[(int(chunk) - 1) * size :][:size])

    def rung(self, number: str | int) -> Rung:
        return self.config.stochastic.ladder[int(number) - 1]

    def settings(
        self, *keys: str, distribution: str | None = None, files: Iterable[str | Path] = (), **more: Any
    ) -> dict[str, Any]:
        """The values under `keys` and the digests of `files`, so that an edit reruns only the rules that read it."""
        chosen = {}
        for key in keys:
            section, _, name = key.partition(".")
            chosen[key] = self._values[section][name] if name else self._values[section]
        if distribution:
            chosen |= {
                "distribution": distribution,
                "definition": self._values["distributions"].get(distribution),
            }
            if rest := (chosen["definition"] or {}).get("rest"):
                chosen["rest"] = {name: entry for name, entry in self._values["distributions"].items() if name == rest}
            files = [*files, *self._tables_of(distribution)]
        digests = self._digests(files)
        return chosen | ({"files": digests} if digests else {}) | more

    @property
    def saved_config(self) -> dict[str, Any]:
        """With all defaults, but only those `case` keys that are set."""
        return self.config.model_dump(mode="json") | {
            "case": self.config.case.model_dump(mode="json", exclude_unset=True)
        }

    def start(self) -> None:
        with ending_the_run():
            check_writable(Path(self.results))
            try:
                self._lock.acquire()
            except Timeout:
                raise InputError(
                    f"another run is writing to {self.results}. Wait for it, or set another name."
                ) from None
            except OSError as error:
                raise InputError(f"{self._lock.lock_file}: cannot be written ({error.strerror}).") from None
            with atomic_write(Path(self.results, "config.yaml")) as temporary:
                temporary.write_text(yaml.safe_dump(self.saved_config, sort_keys=False), encoding="utf-8")
            write_record(Path(self.results), self._given.model_dump(mode="json", exclude_unset=True), self.digests)
        for stage, reason in self.left_out.items():
            print(f"{stage} is left out: {reason}", file=sys.stderr)

    def made_by_this_run(self, files: Iterable[str]) -> list[Path]:
        return [Path(file) for file in files if Path(file).exists() and Path(file).stat().st_mtime >= self._opened]

    def _digests(self, files: Iterable[str | Path]) -> dict[str, str]:
        names = list(map(str, files))
        self.digests.update({name: digest(Path(name)) for name in names if name not in self.digests})
        return {name: self.digests[name] for name in names}

    def _why_no_screening(self) -> str:
        if not self.config.screening.enabled:
            return "screening.enabled is false."
        if not (self.config.designs.parameters or self.uncertainty.screened):
            return "the model has no named parameters to screen."
        if self.design_count < FEWEST_DESIGNS:
            return f"it needs {FEWEST_DESIGNS} scenarios to learn from, and there are {self.design_count}."
        return ""

    def _baselines(self) -> list[str]:
        @cache
        def problem() -> "TwoStageProblem":
            from hedgeplan.api.inputs import load

            return load(self.location, config=self.config)

        reasons = {
            name: self.left_out.get(f"The {name} plan") or METHODS[name].why_left_out(self._sampler, problem)
            for name in self.config.baselines
        }
        self.left_out |= {f"The {name} plan": reason for name, reason in reasons.items() if reason}
        return [name for name, reason in reasons.items() if not reason]

    def _ranged(self) -> list[str]:
        """By default the plan that `hedgeplan ranges` would take."""
        names, faults = self.config.ranges.strategies, Faults()
        solved = [name for name, recipe in self.recipes.items() if recipe.rule != "given"]
        if names is None:
            usual = f"stochastic-{self.uncertainty.defaults[0]}"
            return [usual] if usual in self.recipes and self.recipes[usual].rule == "strategy" else solved[:1]
        known = [faults.known_name(name, solved, "strategy", "ranges.strategies") for name in names]
        faults.raise_any()
        return list(dict.fromkeys(filter(None, known)))


def check_writable(folder: Path) -> None:
    """With the folders in it, or the one that it would be made in."""
    nearest = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
    for path in (nearest, *(Path(parent, name) for parent, names, _ in os.walk(folder) for name in names)):
        if not path.is_dir():
            raise InputError(f"{path}: the run writes into this, but it is not a folder. Move it.")
        if not os.access(path, os.W_OK | os.X_OK):
            raise InputError(f"{path.absolute()}: this folder is read-only. Allow writing, or run a copy of the study.")


def one_of(names: Iterable[str]) -> str:
    """A wildcard constraint."""
    return "|".join(map(re.escape, names)) or "(?!)"


def _chunks(total: int, size: int) -> range:
    return range(1, math.ceil(total / size) + 1)
