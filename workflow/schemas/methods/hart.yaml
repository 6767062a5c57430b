description: HART ranks markers by their estimate and its standard error together, within each condition.
properties:
  density:
    enum: [kernel, mixture]
    default: kernel
    description: >-
      How the non-nulls' density is learned. `kernel` smooths the estimates, as in the paper. `mixture` fits
      the distribution of the effects, and finds more when the signal is dense.
  share:
    enum: [local, constant]
    default: local
    description: Whether the share of non-nulls may vary with the standard error. `constant` is the paper's model.
  tail_check:
    type: boolean
    default: true
    description: >-
      Raise each q-value to the nulls expected in its rejection region over the markers found there, where that
      is larger. Without it, a kernel with a local share exceeds the level when signal is sparse.
  empirical_null:
    type: boolean
    default: false
    description: Take the null's mean and spread from the centre of each condition's z-scores.
