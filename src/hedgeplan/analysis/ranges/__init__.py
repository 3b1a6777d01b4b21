"""The least and the greatest value of each investment among plans that cost nearly the optimum."""

from hedgeplan.analysis.ranges.table import COLUMNS as COLUMNS
from hedgeplan.analysis.ranges.table import INVESTMENT_COST as INVESTMENT_COST
from hedgeplan.analysis.ranges.table import OUTER_COLUMNS as OUTER_COLUMNS
from hedgeplan.analysis.ranges.table import PLAN_COLUMNS as PLAN_COLUMNS
from hedgeplan.analysis.ranges.table import Ranges as Ranges
from hedgeplan.analysis.ranges.table import candidates_of as candidates_of
from hedgeplan.analysis.ranges.table import near_optimal_ranges as near_optimal_ranges
