"""What PyPSA-Eur and PyPSA-Earth add to a network when they solve it, by the config that they leave in its `meta`."""
