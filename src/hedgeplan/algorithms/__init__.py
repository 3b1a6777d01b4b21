"""Ways of minimising an objective. `registry.py` lists them."""
