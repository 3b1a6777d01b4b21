# yaml-language-server: $schema=../workflow/schemas/config.schema.json
# The study of Guevara et al. (2020) at its full scale: `make paper`.
# It is laid over config.yaml: a key that you add there, and that is not set here, reaches this study too.

name: paper
model: switzerland
seed: 2020
sampling: monte-carlo
case:
distributions:
strategies: # None but the paper's.

uncertainty:
  first_stage: nominal # In the paper, investment costs vary only in the tests.
  ranges:
  correlations: []

solver:
  gap: 1.0e-4

designs:
  samples: 5000
  chunk: 500

screening:
  splits: 50
  chunk: 10
  select: 5
  trees: 150
  depth: 5
  learning_rate: 0.1

stochastic:
  distributions: [uniform, lognormal]
  ladder:
    - {samples: 1500, replications: 5}
  target_gap: 0.003
  evaluation_samples: 20000
  value_samples: 500

dro:
  references: [uniform, lognormal]
  radii: [min, 0.084, 0.092, 0.108, 0.136, 1]
  parameters: [price.NG, price.ELECTRICITY, price.COAL, efficiency.CCGT, efficiency.COAL_US]
  samples: 1000
  metric: native
  feasible_for: support

simulation:
  distributions: [uniform, lognormal, triangular]
  samples: 10000
  enforce_cap: false

recommendation:
  count_penalty: false # The published costs do not charge for shortage.
  held_out: true

flexibility:
  planning_limits: false
