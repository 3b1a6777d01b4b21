name: default
model: island
seed: 2020
sampling: monte-carlo
enumerate_up_to: 50000
baselines:
- deterministic
- worst-case
- robust
strategies:
  cautious:
    method: cvar
    distribution: futures
    samples: 100
    radii: []
    metric: range
    cvar:
      level: 0.8
      weight: 0.5
    optimistic: null
save_every: 30.0
case: {}
uncertainty:
  ranges: {}
  correlations: []
distributions:
  futures:
    family: uniform
    sigma: null
    overrides: {}
    scenarios: futures.csv
solver:
  gap: 1.0e-06
  absolute_gap: 1.0e-09
  max_iterations: null
  time_limit: null
designs:
  samples: 20
  chunk: 20
  distribution: uniform
  parameters: null
screening:
  enabled: true
  splits: 2
  chunk: 2
  train_share: 0.7
  select: 2
  trees: 10
  depth: 4
  learning_rate: 0.15
  compare: true
stochastic:
  distributions:
  - uniform
  ladder:
  - samples: 6
    replications: 2
  target_gap: 10.0
  confidence: 0.95
  evaluation_samples: 12
  value_samples: 2
dro:
  references:
  - uniform
  radii:
  - 25%
  parameters: null
  support: null
  samples: 8
  metric: range
  feasible_for: sample
  feasibility_samples: 5
  feasibility_distribution: uniform
robust:
  budget: null
cvar:
  level: 0.9
  weight: 1.0
optimistic:
  references: []
  reference_table: null
  perturbations: null
  spread: 0.5
  reference_costs: []
  metric: total-variation
  transport_table: null
simulation:
  distributions:
  - uniform
  - futures
  samples: 12
recommendation:
  max_shortage_rate: 0.05
  count_penalty: false
ranges:
  strategies:
  - deterministic
  epsilon: 1%
  candidates:
  - WIND
  - PV
  investment_cost: true
  exact: true
flexibility:
  enabled: true
  parameters: null
  sets: null
  both_ways: false
  planning_limits: false
  time_limit: 20.0
