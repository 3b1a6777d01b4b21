"""The only door to a solver: programs, their statuses, and whole units."""
