"""Units that a case's tables state, where a setting or a default would overrule them."""

import re

from hedgeplan.models.energyscope.schema import SETTINGS, TABLES
from hedgeplan.progress import log
from hedgeplan.tables.faults import Faults
from hedgeplan.tables.linked import Stored
from hedgeplan.tables.typed import Row, heading, unit_in

_POWERS = {"": 0, "k": 3, "thousand": 3, "m": 6, "mn": 6, "mio": 6, "million": 6, "g": 9, "b": 9, "bn": 9, "billion": 9}
_MONEY = re.compile(rf"({'|'.join(_POWERS)})[ .]*(euros?|[a-z]{{3}}|[^\w\s])")
_OTHER_ENERGY = re.compile(r"([kmt]?wh|[mgtp]j|[km]?toe)(/.*)?", re.IGNORECASE)


def check_currency(asked: str, stated: str, stored: Stored, settings: list[Row], faults: Faults) -> None:
    """`case.currency` converts no number, so it must not change the size of a unit that stands beside them."""
    if stated == "*" or asked.replace(" ", "").casefold() == stated.replace(" ", "").casefold():
        return
    places = [
        f"{cells.origin}, header"
        for name, cells in stored.items()
        if cells
        for column in TABLES[name].columns
        if "*" in column.unit and any(heading(text) == column.name and unit_in(text) for text in cells.header)
    ]
    places += [
        row.place("unit") for row in settings if row["setting"] and row["unit"] and "*" in SETTINGS[row["setting"]].unit
    ]
    places += [row.place("value") for row in settings if row["setting"] == "currency" and row["value"]]
    if places and (_power(stated) is None or _power(stated) != _power(asked)):
        faults.add(
            "case.currency",
            f"the costs are in {stated} ({places[0]}), and {asked} would only rename them. Remove this setting, or "
            "convert the values and change the headings and the currency in the tables.",
        )
    elif places:
        log.warning("case.currency: the tables' %s is renamed %s. No number is converted.", stated, asked)


def check_demand_heading(stored: Stored, faults: Faults) -> None:
    """The unit of a demand is in its row, so the column has none to compare with its heading."""
    if cells := stored.get("demands"):
        for text in cells.header:
            if heading(text) == "demand" and _OTHER_ENERGY.fullmatch(unit := unit_in(text).strip()):
                message = f"demand must be in GWh/y, not {unit}. Convert the values and the heading."
                faults.add(f"{cells.origin}, header", message)


def _power(currency: str) -> int | None:
    """Of ten: 6 for MEUR, M€ and million USD."""
    money = _MONEY.fullmatch(currency.strip().casefold())
    return _POWERS[money[1]] if money else None
