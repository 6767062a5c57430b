"""What blocks of genotypes (see `fdrflow.markers.calls`) tell without any trait.

qc            frequencies, missing calls and collinearity with the covariates
ld            pruning, and the sums of r2 that `ld_scores` needs
pca           principal components
relatedness   close relatives and duplicates
products      centring, and the matrix products that these, the regressions and `peaks` share
lookup        their kernel for packed calls
"""
