"""Networks that are given one by one, wherever they lie."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from hedgeplan.models.pypsa.extra import extra_files
from hedgeplan.models.pypsa.multipliers import read_multipliers
from hedgeplan.models.pypsa.source import Networks, PypsaFiles
from hedgeplan.models.pypsa.years import picked, years_among
from hedgeplan.models.several_files import SeveralFiles


@dataclass(frozen=True, kw_only=True)
class ListedNetworks(PypsaFiles):
    """Its `path` is the deepest folder that holds them all."""

    given: SeveralFiles

    @cached_property
    def networks(self) -> Networks:
        extra_files(self.settings.extra_functionality)
        years = picked(years_among(self.given), self.settings)
        return Networks(years, read_multipliers(self._multiplier_files), self.settings)

    @property
    def uncertainty_files(self) -> list[Path]:
        of_years = dict.fromkeys(file for year in self.networks.years for file in year.files)
        return [*of_years, *self.given.table("weights"), *self._multiplier_files]

    @property
    def _multiplier_files(self) -> list[Path]:
        return self.given.table("uncertainty")
