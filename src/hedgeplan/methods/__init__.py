"""A module for each way of making a plan."""
