# The study that each release stores: every stage, at the smallest sizes.
model: island
solver: {gap: 1.0e-6}
designs: {samples: 20, chunk: 20}
screening: {splits: 2, chunk: 2, select: 2, trees: 10}
distributions:
  futures: {scenarios: futures.csv}
stochastic:
  distributions: [uniform]
  ladder: [{samples: 6, replications: 2}]
  target_gap: 10
  evaluation_samples: 12
  value_samples: 2
dro: {references: [uniform], radii: [25%], samples: 8, feasibility_samples: 5}
strategies:
  cautious: {method: cvar, distribution: futures, cvar: {level: 0.8, weight: 0.5}}
simulation: {distributions: [uniform, futures], samples: 12}
ranges: {epsilon: 1%, candidates: [WIND, PV], strategies: [deterministic]}
