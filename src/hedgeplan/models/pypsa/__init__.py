"""PyPSA networks, one per weather year. PyPSA builds the equations, and is imported only to do so."""
