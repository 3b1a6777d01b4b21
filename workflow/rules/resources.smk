import shlex
import sys

# Snakemake puts this path into shell commands unquoted, where a space in it would fail every job. It has no setting
# for the interpreter, and a path that needs no quotes stays as it is.
if Path(sys.executable).exists():
    sys.executable = shlex.quote(sys.executable)


def doubling(first):
    """A resource that doubles with each retry, since memory and time are what a cluster kills a job for."""
    return lambda wildcards, attempt: first * 2 ** (attempt - 1)
