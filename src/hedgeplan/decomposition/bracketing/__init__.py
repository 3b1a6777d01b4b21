"""Proven inner and outer ends of near-optimal ranges, as close together as a limited time allows."""
