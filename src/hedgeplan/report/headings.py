"""The columns of the result files, in a reader's words."""

from importlib.resources import files

import yaml

from hedgeplan.models.presentation import readable

_HEADINGS = yaml.safe_load(files("hedgeplan.report").joinpath("templates/headings.yaml").read_text("utf-8"))
_SHARES = ("_rate", "_risk", "_share", "_gap", "_gap_upper", "share_when_short", "coverage", "density", "confidence")


def heading(sheet: str, column: str) -> str:
    plain = f"mean {column.removesuffix('_mean')}" if column.endswith("_mean") else column
    plain = plain.replace("_half_width", ", margin")
    return _HEADINGS.get(sheet, {}).get(column) or _HEADINGS["any"].get(column) or readable(plain)


def is_share(column: str) -> bool:
    return column.endswith(_SHARES) or column == "change"
