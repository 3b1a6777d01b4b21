"""Lists the buses and the assets of the nominal network."""

from hedgeplan.models.pypsa import inventory
from hedgeplan.models.pypsa.additions import Additions
from hedgeplan.models.pypsa.library import using_pypsa
from hedgeplan.models.pypsa.presentation import carriers_in
from hedgeplan.models.pypsa.years import opened, scenario_of
from hedgeplan.workflow.job import running

with running(globals()["snakemake"]) as job:
    year, settings = job.networks.nominal_first[0], job.networks.settings
    network = scenario_of(opened(year.origin), year.scenario, year.place)
    with using_pypsa(year.place):
        Additions(network, settings, year.place)
        buses = inventory.bus_table(network, settings, year.place)
        assets = inventory.asset_table(network, buses, settings, year.place)
        job.write(buses.reset_index(), {"demand": "MWh"}, "buses", limits=inventory.limit_table(network))
        job.write(assets, {}, "assets", carriers=carriers_in(network), power=inventory.power_unit(network))
