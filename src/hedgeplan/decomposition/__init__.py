"""Minimising over scenarios: Benders, the extensive form, and the check of their answers."""
