"""Running a plan: the lock, recovery after a kill, each job's wrapper, and what is said after a failure."""
