"""Antares-Xpansion studies."""
