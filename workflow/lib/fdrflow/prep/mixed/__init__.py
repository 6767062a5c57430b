"""The mixed model: a trait is its covariates, a genetic value with covariance `ratio` x K, and noise.

K is the relationship matrix. A marker is tested with its own chromosome left out of K, so there is one fit
for each **fold**: fold 0 has the whole of K, and fold f lacks the markers of one chromosome.

    markers      which markers make K, and their folds
    kinship      products with K, from blocks of genotypes or from the matrix itself
    structure    whether the samples are related or structured at all
    systems      the linear systems of many fits, solved side by side
    reml         the variance ratio, by restricted maximum likelihood
    rounds       one fit: a single round for a quantitative trait, and several for a binary one
    fit          all traits in all folds
    model        what is kept of them
    whitening    the information that a marker carries under a fit
    association  each trait on each marker, with `saddlepoint` for binary traits
    controls     traits drawn from the fitted model

Vectors over the samples are rows throughout, as markers are.
"""
