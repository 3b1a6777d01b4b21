"""A module for each way of making a plan, listed in `registry`.

Every config imports all of them, so they import the solvers only inside the functions that solve.
"""
