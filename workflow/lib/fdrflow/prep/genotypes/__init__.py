"""What blocks of genotypes (see `fdrflow.markers.calls`) tell without any trait.

qc            frequencies, missing calls and collinearity with the covariates
ld            pruning
pca           principal components
relatedness   close relatives and duplicates
products      the matrix products that these and `prep.regression` share
standardised  products in single precision, for iterations: `pca` and `prep.mixed`
lookup        the kernel of both, for packed calls
"""
