"""Spreading work over processes or MPI ranks. The first of them, the lead, does all else."""
