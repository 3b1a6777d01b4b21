# yaml-language-server: $schema=../workflow/schemas/config.schema.json
# The quick study: every stage on the full Swiss model, at small sample sizes.
# docs/configuration.md lists every key. A file given with --configfile is laid over this one.

name: default
model: switzerland

# A setting that is commented out shows its default, unless it is marked as an example.
# seed: 2020
# sampling: latin-hypercube # or monte-carlo, sobol

# These replace lines of the case's settings.csv.
case:
  # emissions_cap: 25000 # example
  # excluded: [] # example

# folds: 3 # example: groups of years that are left out in turn, where the scenarios are years

# For PyPSA networks. Their size decides the sample sizes below, unless you set them.
pypsa:
  # years: ["199*"] # example
  # step: 6h # example
  # nominal_network: "2001" # example
  # test_networks: ["2010", "2011"] # example
  # mean_limits: [CO2] # example

# Your own distributions, for use by name below.
distributions:
  # narrow: {family: normal, sigma: 0.05} # example
  # history: {scenarios: my-scenarios.csv} # example

# Other ranges than the model's, and parameters that move together.
uncertainty:
  # first_stage: sampled # or nominal, which hides overruns of investment costs from the plans
  # ranges: {price.NG: {low: 0.5, high: 2.5}} # example
  # correlations: [{between: [price.NG, price.ELECTRICITY], rank: 0.7}] # example

solver:
  # gap: 1.0e-4

designs:
  # samples: 600
  # chunk: 150

screening:
  # splits: 10
  # select: 4

# Each list of distributions below is the model's own unless you set it.
stochastic:
  # distributions: [uniform, lognormal, triangular]
  # ladder: [{samples: 50, replications: 3}, {samples: 200, replications: 3}]
  # target_gap: 0.005
  # evaluation_samples: 1000

dro:
  # references: [uniform, lognormal]
  # radii: [10%]
  # parameters: [price.NG, price.ELECTRICITY, price.COAL] # example
  # samples: 300
  # metric: range
  # feasible_for: sample

# Further plans, by name: cvar, min-max, regret, optimistic, wasserstein, margin or expected. Yours join the first three.
# One that cannot apply to the model is left out. `null` removes an entry, and a section with no entries all of them.
# strategies:
#   every-price: {method: wasserstein, support: continuous, radii: [1%, 3%]}
#   least-regret: {method: regret, regret: {across: all}}
#   margin: {method: margin} # for PyPSA networks
#   reliable: {method: expected, reliability: {max_short_share: 0.02}} # example
#   cautious: {method: cvar, cvar: {level: 0.9, weight: 0.5}} # example
#   official: {plan: official.csv} # example: your own plan, tested as it is
#   promised: {fix: promises.csv} # example: holds some capacities, and lets the rest adapt
#   no-wind: {fix: {capacity.WIND: 0, capacity.PV: {min: 2}}} # example

# Investments that wait until more is known. The study then has the plan `adaptive`, and yours above adapt too.
# stages: [{decide: [capacity.PV], knowing: {price.NG: 3}}] # example

# Other policies, by name. The first stochastic plan is made again for each, and tested on the same scenarios.
variants:
  # cap: {case.emissions_cap: 25000} # example
  # cap-ignored: {case.emissions_cap: 25000, simulation.enforce_cap: false} # example
  # no-wind: {fix: {capacity.WIND: 0}} # example

simulation:
  # distributions: [uniform, lognormal, triangular]
  # samples: 1000
  # enforce_cap: true # a plan is operated within the emissions cap, if there is one

recommendation:
  # count_penalty: true # unserved demand is charged at its penalty
  # held_out: false # the plan is chosen on all test scenarios, which the report's table shows
  # max_shortage_rate: 0.05

ranges:
  # epsilon: 0.5%
  # strategies: [stochastic-uniform] # example
