"""The stages whose results a reader of a study must skip, if its `left_out` has them."""

from enum import StrEnum


class Stage(StrEnum):
    """Studies are stored with these values, so they must not change."""

    SCREENING = "Screening"
    FLEXIBILITY = "Flexibility"
    OTHER_YEARS = "The test on other years"
    SAMPLING_GAP = "The sampling gap of stochastic-"
    """A distribution's name follows."""
