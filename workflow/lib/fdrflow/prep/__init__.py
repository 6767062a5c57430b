"""The statistics between a study and the methods. Arrays in, arrays out.

On the way to the effects:

    genotypes/    marker QC, LD pruning and scores, principal components and relatives
    regression    each trait on each genotyped marker
    mixed/        the same with a mixed model, for related or structured samples
    features/     transforms and regressions of a matrix of features, for ewas and mediation
    sumstats/     z-scores from printed statistics, and matching markers between files
    outcomes/     the models of a trait, for `regression` and for features
    logistic/     the kernels of logistic fits
    design        aliased covariates, their basis, and the traits' null correlation
    moderation    variances pulled towards those of similar features
    reasons       why a marker is dropped
    tails         between statistics and tail probabilities

From the effects:

    null_model    the null's mean and covariance, with its parts in null/, and `whitening`
    loci          grouping markers into loci
    genes         the genes near markers
"""
