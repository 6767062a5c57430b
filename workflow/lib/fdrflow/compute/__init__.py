"""What all numerical code stands on.

arguments  checks of what the public functions take
arrays     names for the shapes that signatures speak of
code       a digest of some code and of all that it imports
compiled   the decorator for numba kernels
costs      what a rule's jobs need
exports    a package's names, loaded when first used
forks      a map over processes, for work that holds the GIL
memory     the peak memory of this process
records    dataclasses and arrays as JSON
settings   dataclasses that say what a step reads of the config
startup    settings that make a process start sooner
threads    a job's threads, and maps over blocks of work
"""
