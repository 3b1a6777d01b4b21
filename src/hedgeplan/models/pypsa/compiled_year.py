"""One year, compiled. It owes nothing to the other years, so a new one leaves it as it is."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from hedgeplan.models.pypsa.additions import Account, Additions
from hedgeplan.models.pypsa.extra import extra_functionality
from hedgeplan.models.pypsa.global_constraints import limits_in
from hedgeplan.models.pypsa.library import Network, using_pypsa
from hedgeplan.models.pypsa.monomials import Monomial
from hedgeplan.models.pypsa.multipliers import Multipliers
from hedgeplan.models.pypsa.periods import period_settings
from hedgeplan.models.pypsa.presentation import Asset, Spans, assets_in, spans_of
from hedgeplan.models.pypsa.program import program_of
from hedgeplan.models.pypsa.refusals import Candidates, candidates_in, check_tables
from hedgeplan.models.pypsa.settings import NetworkSettings
from hedgeplan.models.pypsa.shedding import shedding_generators
from hedgeplan.models.pypsa.splitter import EMISSIONS, Splitter
from hedgeplan.models.pypsa.steps import lengthen_snapshots
from hedgeplan.models.pypsa.years import Year
from hedgeplan.problem.blocks import Block
from hedgeplan.problem.two_stage import FirstStage

Emissions: TypeAlias = Literal["none", "counted", "unknown"]


@dataclass(frozen=True, eq=False)
class Head:
    """All of a compiled year but its block. The formulas of both are in 1, the multipliers, and `monomials`."""

    place: str
    first_stage: FirstStage
    monomials: tuple[Monomial, ...]
    unused: tuple[str, ...]
    """The multipliers that change nothing in this year."""
    emissions: Emissions
    candidates: Candidates
    assets: Mapping[str, Asset]
    spans: Spans
    regions: tuple[str, ...]
    limits: Mapping[str, str]
    """The unit of each limit on operation, where it is known."""
    periods: Mapping[str, Any]
    """The problem's settings on them."""
    set_up: Account
    snapshots: int


def compile_year(
    year: Year, network: Network, multipliers: Multipliers, settings: NetworkSettings
) -> tuple[Head, Block]:
    """On snapshots of `settings.step`, if there is one."""
    with using_pypsa(year.place), extra_functionality(settings.extra_functionality) as extra:
        check_tables(network, settings, year.place)
        additions = Additions(network, settings, year.place)
        if settings.step:
            lengthen_snapshots(network, float(settings.step.removesuffix("h")))
        program = program_of(network, multipliers, settings, additions.with_users(extra), year.place)
        del network.model  # It is several times the size of the block.
        shedding = shedding_generators(network, settings.shedding_carriers, year.place)
        splitter = Splitter(program, year.place)
        first, block = splitter.first_stage(), splitter.block(network, shedding, year.name, settings)
        head = Head(
            place=year.place,
            first_stage=first,
            monomials=tuple(program.monomials),
            unused=program.unused,
            emissions="counted" if EMISSIONS in block.outputs else "unknown" if _emits(network) else "none",
            candidates=candidates_in(network),
            assets=assets_in(network),
            spans=spans_of(network),
            regions=block.demand.regions if block.demand else (),
            limits=limits_in(network, block, settings, year.place),
            periods=period_settings(network, first, block),
            set_up=additions.account,
            snapshots=len(network.snapshots),
        )
    return head, block


def _emits(network: Network) -> bool:
    rates = network.components["Carrier"].static.co2_emissions
    sources = (network.components[kind].static for kind in ("Generator", "StorageUnit", "Store"))
    return any(static.carrier.isin(rates.index[rates != 0]).any() for static in sources)
