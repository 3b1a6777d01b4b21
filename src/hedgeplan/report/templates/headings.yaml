# What the workbook calls the columns of the result files. A sheet's own entry wins over those for any sheet.
any:
  strategy: Plan
  item: Technology
  installed: In all
  available: Available on average
  existing: Existing or required
  samples: Futures
  scenarios: Futures in which both can be operated
  infeasible: Futures that cannot be operated
  total_with_penalty_mean: Mean cost
  total_with_penalty_std: Standard deviation of cost
  total_with_penalty_half_width: Mean cost, give or take
  total_with_penalty_p5: Cost, 5% are below
  total_with_penalty_p95: Cost, 5% are above
  total_mean: Mean cost before the penalty
  total_std: Standard deviation of cost before the penalty
  total_half_width: That mean cost, give or take
  total_p5: Cost before the penalty, 5% are below
  total_p95: Cost before the penalty, 5% are above
  investment_mean: Mean investment
  investment_std: Standard deviation of investment
  operation_mean: Mean cost of operation
  operation_std: Standard deviation of operation
  penalty_mean: Mean penalty on shortage
  committed_mean: Due under any plan
  shortage_rate: Short under this distribution
  shortage_when_short: Mean shortage when short
  shortage_share_when_short: Share of demand unserved when short
  emissions_std: Standard deviation of emissions
  emissions_p5: Emissions, 5% are below
  emissions_p95: Emissions, 5% are above
  emissions_exceeded_rate: Above the cap on emissions
  difference_mean: Mean extra cost before the penalty
  half_width: Give or take
  with_penalty_mean: Mean extra cost with the penalty
  with_penalty_half_width: With the penalty, give or take
  parameter: Unknown
  parameters: Unknowns
  std: Standard deviation
  p5: 5% are below
  p25: 25% are below
  p75: 25% are above
  p95: 5% are above
  min: Least
  max: Greatest
  at_optimum: In the plan
  network: Weather year
  outer_min: Outer range, from
  outer_max: Outer range, to
Flexibility: {index: Flexibility index, index_upper: Index at most, change: Largest change that it can take, least_change: Least change of an unknown that moves}
Halves of the test:
  choice_regret: Worst regret, first half (the choice)
  choice_shortage_rate: Highest rate of shortage, first half (the choice)
  worst_regret: Worst regret, second half (the check)
  worst_regret_half_width: Give or take
  shortage_rate: Highest rate of shortage, second half (the check)
  total_mean: Mean cost, second half (the check)
  total_std: Standard deviation of cost, second half (the check)
Information: {value: Saving from knowing it}
Learners: {model: Learner, rmse: Root mean square error, r2: R², mae: Mean absolute error}
Ranking: {gain: Information gain, rank_std: Standard deviation of rank}
When it fails: {coverage: Share of such futures in the region, density: Share of the region's futures that are such}
Safe to commit: {safe: Safe to commit to, required: Demanded by the input, min: "Inner range, from", max: "Inner range, to"}
Sampling gap:
  samples: Futures planned on
  evaluation_samples: Futures of this check
  lower_bound: Planning cost, lower bound
  lower_bound_half_width: Lower bound, give or take
  upper_bound: Planning cost, upper bound
  upper_bound_half_width: Upper bound, give or take
  relative_gap_upper: Relative gap at most
  paired_gap_upper: Paired gap at most
  shortage_rate: Short in the futures of this check
Strategies:
  radius_entry: Radius
  radius: That radius as a distance
  objective: Planning cost or regret, on its own futures
  lower_bound: Its lower bound
Years: {cost: Full cost in that year, unseen: Not planned on that year}
Regions: {capacity: Generators, new_capacity: Of which new, other_use: "Storage, conversion and losses"}
Planning prices: {name: Price of, scarcity_share: Share of the bill in scarcity hours}
Capacities by region: {to_region: To the region}
