# What `fdrflow run` gives Snakemake, on a cluster too.
keep-going: true
rerun-incomplete: true
# Each rule's task covers its code. Snakemake's own check of code would rerun everything after a reinstall.
rerun-triggers: [mtime, params, input]
# The default starts a solver after every job, which takes longer than many jobs do.
scheduler: greedy
quiet: [host]
