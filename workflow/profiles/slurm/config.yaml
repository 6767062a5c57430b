# `fdrflow run CONFIG --profile slurm`. Each rule sizes its own memory, time and threads.
executor: slurm
jobs: 200
local-cores: 1
# Memory and time double with each attempt.
retries: 2
# NFS can hide a new file from other hosts for a minute.
latency-wait: 90
