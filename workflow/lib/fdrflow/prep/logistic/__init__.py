"""Logistic regression of many models that share their covariates.

fits         any terms, by maximum likelihood or Firth's method; `newton` holds its kernels
added_term   the quick way for one term each, in single precision

Each file of kernels has its own small loops, since numba's cache does not see changes in other files.
"""
