"""The variants of a study: other problems, planned and tested on the study's own scenarios."""

from typing import Any

from hedgeplan.config.variants import MODEL_KEYS, variants_of
from hedgeplan.errors import InputError
from hedgeplan.tables.faults import Faults
from hedgeplan.uncertainty.parameters import Uncertainty
from hedgeplan.workflow.study import Study, ending_the_run


class Variants:
    def __init__(self, study: Study) -> None:
        self._study = study
        with ending_the_run():
            self._variants = variants_of(study.config)
            self.studies = {name: self._opened(name) for name in self._variants}
            self.strategies = self._strategies() if self._variants else []

    def files(self, name: str) -> list[str]:
        return [*map(str, self.studies[name].model.problem_files), *self._variants[name].files]

    def problem_settings(self, name: str) -> dict[str, Any]:
        variant = self.studies[name]
        config = {key: variant.saved_config[key] for key in (*MODEL_KEYS, "uncertainty")}
        return variant.settings("version", files=self.files(name), config=config, fix=self._variants[name].fix)

    def plan_settings(self, name: str, strategy: str) -> dict[str, Any]:
        return self._study.plan_settings(strategy) | self.studies[name].settings("solver")

    def _opened(self, name: str) -> Study:
        try:
            variant = Study(self._variants[name].config)
        except InputError as error:
            raise InputError(*(f"variants.{name}: {fault}" for fault in error.faults)) from None
        if _unknowns(variant.uncertainty) != _unknowns(self._study.uncertainty):
            raise InputError(
                f"variants.{name}: its model has other parameters or scenarios than the study's, "
                "so they cannot be tested alike. Give it the same, or make it a study of its own."
            )
        return variant

    def _strategies(self) -> list[str]:
        """By default the first stochastic plan."""
        recipes = {name: recipe for name, recipe in self._study.recipes.items() if recipe.rule != "given"}
        if not recipes:
            raise InputError("variants: every plan of the study is given, so none can adapt. Add a strategy.")
        if not (names := self._study.config.variant_strategies):
            return [min(recipes, key=lambda name: recipes[name].method.name != "expected")]
        faults = Faults()
        known = [faults.known_name(name, list(recipes), "strategy to solve", "variant_strategies") for name in names]
        faults.raise_any()
        return list(dict.fromkeys(filter(None, known)))


def _unknowns(uncertainty: Uncertainty) -> object:
    tables = [table for name in uncertainty.defaults for table in uncertainty.distribution(name).tables]
    return {p.name: p.choices for p in uncertainty.parameters}, [set(table.labels) for table in tables]
