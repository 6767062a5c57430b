description: Markers with an effect in any condition, by a joint test that learns where the effects lie.
properties:
  variant:
    enum: [storey, bh]
    default: storey
    description: "`storey` estimates the share of null markers, and finds more when signal is dense. `bh` takes it as 1."
  controls:
    type: number
    exclusiveMinimum: 0
    description: >-
      Synthetic controls per marker. The default, a little over 1 / fdr, allows a single discovery. More make
      the list depend less on the seed.
  refit:
    type: boolean
    default: true
    description: Learn the statistic again each time the rejection region halves, from the labels unmasked so far.
  double:
    type: boolean
    default: true
    description: Choose among the ranks, the chi-square and their ensemble by Double BONuS.
  estimator:
    enum: [em, pca]
    default: em
    description: Fit the directions by maximum likelihood, or by plain principal components.
  max_rank:
    type: integer
    minimum: 1
    default: 20
    description: The most directions to learn.
  statistic:
    type: string
    format: callable
    description: "Your own statistic, as `file.py:function`. It takes rows of z-scores and gives a score for each."
  learner:
    type: string
    format: callable
    description: "Your own learner, as `file.py:function`. It takes the masked evidence and returns a statistic."
  null_sampler:
    type: string
    format: callable
    description: >-
      Your own null, as `file.py:function`. It takes a numpy Generator and a count, and gives that many null rows
      of z-scores as the null model standardises them.
