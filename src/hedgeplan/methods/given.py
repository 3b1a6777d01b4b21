"""A plan that the user brings. Nothing is solved for it, so it is no choice of `--method`."""

from hedgeplan.methods.base import Method
from hedgeplan.methods.registry import METHODS


class Given(Method):
    name = "given"
    """Also the status of such a plan."""
    purpose = "you gave"
    description = "was given to the study, and is tested as it is."
    takes_scenarios, intricacy = False, 0


ORIGINS = METHODS | {Given.name: Given()}
"""All that a plan of a study can come from."""
