"""Logistic regression of many models that share their covariates.

fits         any terms, by maximum likelihood or Firth's method; `newton` holds its kernels
added_term   the quick way for one term each, in single precision
"""
