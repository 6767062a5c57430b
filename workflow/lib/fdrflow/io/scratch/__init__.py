"""Working files, which no user reads.

npz             a few arrays and a record, from one job to the next
feature_store   the standardised copy of a matrix, from one job to the next
spill           columns that wait on disk within a job
"""
