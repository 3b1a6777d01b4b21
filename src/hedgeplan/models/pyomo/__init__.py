"""Compiling Pyomo models, and users' own files of them."""
