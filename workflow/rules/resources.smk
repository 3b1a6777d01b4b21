import shlex

# Snakemake puts this path into shell commands unquoted, where a space in it would fail every job. It has no setting
# for the interpreter, and a path that needs no quotes stays as it is.
if Path(sys.executable).exists():
    sys.executable = shlex.quote(sys.executable)


def doubling(first):
    """A resource that doubles with each retry, since memory and time are what a cluster kills a job for."""
    return lambda wildcards, attempt: first * 2 ** (attempt - 1)


def solving_threads(wildcards):
    """Jobs side by side use cores best. So one gets a quarter of a machine, and on a cluster what the user asks for."""
    is_one_machine = workflow.is_main_process and workflow.local_exec
    return CONFIG.solver.threads or (min(max(workflow.cores // 4, 1), 8) if is_one_machine else 1)


def planning_threads(wildcards):
    """For a plan that all else waits for. Over weather years it takes minutes, and each year can have a core."""
    if study.model.has_networks and workflow.is_main_process and workflow.local_exec and not CONFIG.solver.threads:
        return max(min(workflow.cores, len(study.model.networks.years)), solving_threads(wildcards))
    return solving_threads(wildcards)
