# hedgeplan run --workflow-profile slurm
# The rules declare their memory and run time, and which of them stay on the login node. See docs/cluster.md.
executor: slurm
# Jobs in the queue at once.
jobs: 128
# For the short rules on the login node.
local-cores: 2
# Each retry doubles the job's memory and run time.
retries: 2
# A job that fails for good holds up only those that need it.
keep-going: true
# Seconds for a node's files to show on a shared file system.
latency-wait: 60
# Most jobs take less than the plugin's 40 seconds between looks at the queue.
slurm-init-seconds-before-status-checks: 10

# As in the default profile, which this one replaces.
scheduler: greedy
rerun-incomplete: true
nolock: true

# To submit a large solve as an MPI job:
# set-resources:
#   saa_plan: {mpi: "'srun --kill-on-bad-exit'", tasks: 40}
