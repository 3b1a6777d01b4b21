# yaml-language-server: $schema=../.hedgeplan/workflow/schemas/config.schema.json
# The settings of `hedgeplan run`. A file given with --configfile is laid over this one.
# hedgeplan's docs/configuration.md lists every key.

name: default
model: island
seed: 2020
sampling: latin-hypercube # or monte-carlo, sobol

# These replace lines of the case's settings.csv.
case:
  # emissions_cap: 25000
  # excluded: []

# For PyPSA networks. Their size decides the sample sizes below, unless you set them.
pypsa:
  # nominal_network: "2001"
  # test_networks: ["2010", "2011"]

# Your own distributions, for use by name below.
distributions:
  futures:
    scenarios: futures.csv

# Other ranges than the model's, and parameters that move together.
uncertainty:
  first_stage: sampled # or nominal, which hides overruns of investment costs from the plans
  # ranges: {price.NG: {low: 0.5, high: 2.5}}
  # correlations: [{between: [price.NG, price.ELECTRICITY], rank: 0.7}]

solver:
  gap: 1.0e-06

designs:
  samples: 20
  chunk: 20

screening:
  splits: 2
  chunk: 2
  select: 2
  trees: 10

# Each list of distributions below is the model's own unless you set it.
stochastic:
  target_gap: 10.0
  distributions:
  - uniform
  ladder:
  - samples: 6
    replications: 2
  evaluation_samples: 12
  value_samples: 2

dro:
  radii:
  - 25%
  metric: range
  feasible_for: sample
  references:
  - uniform
  samples: 8
  feasibility_samples: 5

# Further plans, by name: cvar, min-max, regret, optimistic, wasserstein or expected.
# One that cannot apply to the model is left out. In a file that is laid over this one, `null` removes an entry.
strategies:
  every-price:
    method: wasserstein
    support: continuous
    radii:
    - 1%
    - 3%
  least-regret:
    method: regret
    regret:
      across: all
  cautious:
    method: cvar
    distribution: futures
    cvar:
      level: 0.8
      weight: 0.5

# Other policies, by name. The first stochastic plan is made again for each, and tested on the same scenarios.
variants:
  # cap: {case.emissions_cap: 25000}
  # cap-enforced: {case.emissions_cap: 25000, simulation.enforce_cap: true}
  # no-wind: {fix: {capacity.WIND: 0}}

simulation:
  distributions:
  - uniform
  - futures
  samples: 12

recommendation:
  count_penalty: true # unserved demand is charged at its penalty
  held_out: false # the plan is chosen on all test scenarios, which the report's table shows
  # max_shortage_rate: 0.05

ranges:
  epsilon: 1%
  strategies:
  - deterministic
  candidates:
  - WIND
  - PV
