# yaml-language-server: $schema=../workflow/schemas/config.schema.json
# Europe's power plants from 2020 to 2050, under optimistic-pessimistic DRO. See docs/europe.md.
# This file is laid over config/config.yaml.

name: europe
model: europe
sampling: monte-carlo
uncertainty: {first_stage: nominal}

# All share their 30 scenarios. A radius is the share of probability that may move to the worst one.
strategies:
  every-price: null
  least-regret: null
  min-max: {method: min-max, samples: 30}
  simple: {method: optimistic, samples: 30, radii: [0, 0.1, 0.2, 0.4, 0.7, 1]}
  opt-robust:
    method: optimistic
    samples: 30
    radii: [0, 0.1, 0.2, 0.4, 0.7, 1]
    optimistic: {perturbations: 10}

# The out-of-sample test.
simulation:
  distributions: [given]
  samples: 2000

# Over 31 years nearly every scenario is short at some time, so shortage is judged by its price.
recommendation:
  max_shortage_rate: 1
  count_penalty: true
  held_out: true

baselines: [deterministic]
screening: {enabled: false}
stochastic: {distributions: []}
dro: {radii: []}
ranges: {strategies: []}
