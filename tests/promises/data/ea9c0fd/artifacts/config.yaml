name: default
model: island
first_stage: []
not_first_stage: []
seed: 2020
sampling: latin-hypercube
enumerate_up_to: 50000
baselines:
- deterministic
- worst-case
- robust
strategies:
  every-price:
    method: wasserstein
    plan: null
    fix: null
    distribution: null
    samples: 8
    radii:
    - 1%
    - 3%
    reliability: null
    metric: range
    support: continuous
    parameters: null
    cvar: null
    regret: null
    optimistic: null
  least-regret:
    method: regret
    plan: null
    fix: null
    distribution: null
    samples: 8
    radii: []
    reliability: null
    metric: range
    support: scenarios
    parameters: null
    cvar: null
    regret:
      across:
      - all
    optimistic: null
  cautious:
    method: cvar
    plan: null
    fix: null
    distribution: futures
    samples: 100
    radii: []
    reliability: null
    metric: range
    support: scenarios
    parameters: null
    cvar:
      level: 0.8
      weight: 0.5
    regret: null
    optimistic: null
variants: {}
variant_strategies: []
save_every: 30.0
case: {}
pypsa:
  nominal_network: null
  test_networks: []
  folds: 3
  single_year_plans: null
  extra_functionality: null
  shedding_carriers:
  - load
  - load shedding
  - load_shedding
  transmission_losses: 0
  linearized_unit_commitment: false
  memory_gb: null
uncertainty:
  ranges: {}
  correlations: []
  first_stage: sampled
distributions:
  futures:
    family: uniform
    sigma: null
    overrides: {}
    scenarios: futures.csv
    units: model
    rest: null
solver:
  gap: 1.0e-06
  absolute_gap: 0.0
  algorithm: auto
  max_iterations: null
  time_limit: null
  threads: null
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
simulation:
  distributions:
  - uniform
  - futures
  samples: 12
  enforce_cap: false
recommendation:
  max_shortage_rate: 0.05
  count_penalty: true
  held_out: false
ranges:
  strategies:
  - deterministic
  epsilon: 1%
  candidates:
  - WIND
  - PV
  investment_cost: true
  exact: true
  recommended: true
  time_limit: null
flexibility:
  enabled: true
  parameters: null
  sets: null
  both_ways: false
  planning_limits: false
  time_limit: 20.0
explain:
  enabled: true
  distribution: null
  effort: null
prices:
  enabled: true
  constraints: []
  samples: null
reliability:
  max_unserved: null
  max_short_share: null
cvar:
  level: 0.9
  weight: 1.0
regret:
  across: []
optimistic:
  references: []
  reference_table: null
  perturbations: null
  spread: 0.5
  reference_costs: []
  metric: total-variation
  transport_table: null
robust:
  budget: null
