# yaml-language-server: $schema=../workflow/schemas/config.schema.json
# Switzerland, where what is quick to build waits for the price of gas. See docs/stages.md.
# This file is laid over config/config.yaml.

name: adaptive

# The lead times are assumptions, and no part of the published study. Whatever is in one building or one factory is
# taken to need so little time that it can be ordered once the price of gas is known. Power plants, dams, wind farms,
# grids, district heating and transport are decided now.
stages:
  - decide: [capacity.PV, capacity.DEC_*, capacity.IND_*]
    knowing: {price.NG: 3}

# One plan without stages is enough to compare with.
strategies:
  every-price: null
  least-regret: null
baselines: [deterministic]
stochastic: {distributions: [uniform]}
dro: {radii: []}
screening: {enabled: false}
