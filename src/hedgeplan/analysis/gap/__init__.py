"""How far a plan that was made on a sample may be from the true optimum."""
