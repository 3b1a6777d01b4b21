"""The figures that the terminal, the page and the workbook lead with, and what each one means."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

import pandas as pd

from hedgeplan.report.wording import cost, futures, percent
from hedgeplan.uncertainty.distributions import GIVEN

SHARE = "%"
UNSEEN = "the years that the plan was not made on"
_FEW_YEARS = 20


class Verdict(StrEnum):
    RECOMMENDED = "recommended"
    INOPERABLE = "cannot always run"
    SHORT = "too often short"
    TIED = "as good"
    NONE = ""


@dataclass(frozen=True)
class Footing:
    """What a study's figures rest on."""

    distributions: Sequence[str]
    limit: float
    cost_unit: str
    emissions_unit: str = ""
    is_exact: bool = False
    count_penalty: bool = True
    has_shortage: bool = True
    """Whether the model marks unserved demand. If not, a plan is short only where it cannot be operated."""
    held_out: bool = False
    unseen_years: Sequence[str] = ()
    """If the figures are of plans that had not seen the year that they met, those years."""
    has_years: bool = False
    """Whether the scenarios are years, of which there could be others."""

    @property
    def span(self) -> str:
        """What a count of hours is over."""
        return "over all periods" if self.cost_unit.endswith("over all periods") else "a year"

    @property
    def charges_shortage(self) -> bool:
        return self.count_penalty and self.has_shortage


@dataclass(frozen=True)
class Measure:
    column: str
    """Of the table of `recommend`."""
    title: str
    unit: str
    meaning: str
    digits: int | None = None

    def text(self, value: float) -> str:
        return percent(value) if self.unit == SHARE else cost(value, digits=self.digits)

    def with_unit(self, value: float) -> str:
        return percent(value) if self.unit == SHARE else cost(value, self.unit, self.digits)


def measures(table: pd.DataFrame, footing: Footing) -> dict[str, Measure]:
    """By column, from the most telling. One that is zero or unknown for every plan is left out."""
    first, unit, is_one = futures(footing.distributions[0]), footing.cost_unit, len(footing.distributions) == 1
    penalty, unseen = "", bool(footing.unseen_years)
    if unseen:
        first = UNSEEN if footing.distributions[0] == GIVEN else f"{first} of unseen years"
    elif footing.has_years and footing.distributions[0] == GIVEN:
        first = "the years that the plan was made on"
    if footing.has_shortage:
        penalty = (
            ", with unserved demand at its penalty," if footing.count_penalty else ", with no charge for shortage,"
        )
    fails = "some demand goes unserved" if footing.has_shortage else "the plan cannot be operated"
    worst = "" if is_one else ", under the least favourable distribution"
    rivals = "the best plan within the limit on shortage" if footing.limit < 1 else "the best plan"
    bad, counted = f"At most one in twenty of {first} costs more.", "unseen years" if first == UNSEEN else "futures"
    if first == UNSEEN and len(footing.unseen_years) < _FEW_YEARS:
        bad = f"The dearest of {UNSEEN}, unless it is less likely than one in twenty."
    always = [
        Measure("expected_cost", "Expected cost", unit, f"Investment and operation{penalty} averaged over {first}."),
        Measure("cost_p95", "Cost in a bad case", unit, bad),
        Measure("shortage_risk", "Risk of shortage", SHARE, f"The share of {counted} in which {fails}{worst}."),
    ]
    shifts = "How much of the investment would go elsewhere, had the plan been made for another distribution."
    shifts += " It is n/a if the study has no such plan." * bool(table.plan_shift_share.isna().any())
    flattering = "The expected cost with no year left out of planning, which flatters a plan."
    where_known = [
        Measure("hours_short", "Hours short", "h", f"The hours in which load is shed, averaged over {first}.", 3),
        Measure("seen_cost", "Cost in its own years", unit, flattering),
        Measure("emissions", "Emissions", footing.emissions_unit, f"Averaged over {first}."),
        Measure(
            "regret",
            "Over the cheapest" if is_one else "Worst regret",
            unit,
            f"The mean cost above that of {rivals}{worst}.",
            3,
        ),
        Measure("plan_shift_share", "Investment that shifts", SHARE, shifts),
    ]
    return {m.column: m for m in [*always, *(m for m in where_known if m.column in table and table[m.column].any())]}


def best_first(table: pd.DataFrame) -> pd.DataFrame:
    return table.sort_values(["recommended", "eligible", "regret"], ascending=[False, False, True], kind="stable")


def verdict(row: pd.Series) -> Verdict:
    if row.recommended:
        return Verdict.RECOMMENDED
    if not row.eligible:
        return Verdict.INOPERABLE if math.isinf(row.regret) else Verdict.SHORT
    return Verdict.TIED if row.tied else Verdict.NONE
