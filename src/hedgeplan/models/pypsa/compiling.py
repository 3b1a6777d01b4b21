"""One year, compiled. It owes nothing to the other years, so a new one leaves it as it is."""

from collections.abc import Mapping
from dataclasses import dataclass

from hedgeplan.models.pypsa.extra import extra_functionality
from hedgeplan.models.pypsa.following import Monomial
from hedgeplan.models.pypsa.library import Network, using_pypsa
from hedgeplan.models.pypsa.multipliers import Multipliers
from hedgeplan.models.pypsa.presentation import Asset, assets_in, carriers_in
from hedgeplan.models.pypsa.program import program_of
from hedgeplan.models.pypsa.refusals import Candidates, candidates_in, check_linear
from hedgeplan.models.pypsa.settings import SHEDDING_CARRIERS, NetworkSettings
from hedgeplan.models.pypsa.splitting import Splitter
from hedgeplan.models.pypsa.years import Year
from hedgeplan.problem.blocks import Block
from hedgeplan.problem.two_stage import FirstStage
from hedgeplan.progress import log


@dataclass(frozen=True, eq=False)
class Head:
    """All of a compiled year but its block. The formulas of both are in 1, the multipliers, and `monomials`."""

    place: str
    first_stage: FirstStage
    monomials: tuple[Monomial, ...]
    outputs: tuple[str, ...]
    candidates: Candidates
    assets: Mapping[str, Asset]
    carriers: Mapping[str, tuple[str, str]]
    """The nice name and the colour of each."""


def compile_year(
    year: Year, network: Network, multipliers: Multipliers, settings: NetworkSettings
) -> tuple[Head, Block]:
    with using_pypsa(year.place), extra_functionality(settings.extra_functionality) as extra:
        check_linear(network, settings, year.place)
        program = program_of(network, multipliers, settings, extra, year.place)
        del network.model  # It is several times the size of the block.
        splitter = Splitter(program, year.place)
        first, block = splitter.first_stage(), splitter.block(network, settings.shedding_carriers, year.name)
        described = candidates_in(network), assets_in(network), carriers_in(network)
    if settings.shedding_carriers not in (SHEDDING_CARRIERS, ()) and not block.shortage_columns.any():
        log.warning("%s: no generator has a carrier of pypsa.shedding_carriers, so no load is shed.", year.place)
    return Head(year.place, first, tuple(program.monomials), tuple(block.outputs), *described), block
