# yaml-language-server: $schema=../.hedgeplan/workflow/schemas/config.schema.json
# The settings of `hedgeplan run`. A file given with --configfile is laid over this one.
# hedgeplan's docs/configuration.md lists every key.

name: default
model: island
seed: 2020
sampling: monte-carlo # or latin-hypercube, sobol

# These replace lines of the case's settings.csv.
case:
  # emissions_cap: 25000
  # excluded: []

# Your own distributions, for use by name below.
distributions:
  futures:
    scenarios: futures.csv

# Other ranges than the model's, and parameters that move together.
uncertainty:
  # ranges: {price.NG: {low: 0.5, high: 2.5}}
  # correlations: [{between: [price.NG, price.ELECTRICITY], rank: 0.7}]

solver:
  gap: 1.0e-06

designs:
  samples: 20
  chunk: 20

screening:
  splits: 2
  select: 2
  chunk: 2
  trees: 10

# Each list of distributions below is the model's own unless you set it.
stochastic:
  ladder:
  - samples: 6
    replications: 2
  target_gap: 10.0
  evaluation_samples: 12
  distributions:
  - uniform
  value_samples: 2

dro:
  radii:
  - 25%
  samples: 8
  metric: range
  feasible_for: sample
  references:
  - uniform
  feasibility_samples: 5

# Further plans, by name: cvar, min-max, regret, optimistic, wasserstein or expected.
strategies:
  cautious:
    method: cvar
    distribution: futures
    cvar:
      level: 0.8
      weight: 0.5

simulation:
  samples: 12
  distributions:
  - uniform
  - futures

recommendation:
  max_shortage_rate: 0.05

ranges:
  epsilon: 1%
  strategies:
  - deterministic
  candidates:
  - WIND
  - PV
