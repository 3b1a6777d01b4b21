import pytest

from hedgeplan.errors import InputError
from hedgeplan.models.pypsa.regions import regions_of

pypsa = pytest.importorskip("pypsa")


def test_a_region_is_the_named_column_or_the_country_or_the_bus():
    network = pypsa.Network()
    network.add("Bus", ["Paris", "Paris H2", "sea"], location=["", "Paris", ""])
    assert regions_of(network, None, "n").tolist() == ["Paris", "Paris H2", "sea"]
    network.buses["country"], network.buses["zone"] = ["FR", "", None], ["north", "south", "west"]
    assert regions_of(network, None, "n").tolist() == ["FR", "FR", "sea"]
    assert regions_of(network, "zone", "n").tolist() == ["north", "south", "west"]
    with pytest.raises(InputError, match=r"no column 'zones'.*zone"):
        regions_of(network, "zones", "n")
