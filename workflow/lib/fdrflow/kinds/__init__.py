"""One module per kind of input: each joins `io` and `prep` to turn the user's files into effects.

Every module has `inspect(config) -> Overview`, which reads headers and sample sheets only. Its other
functions take `analysis`, the kind's dataclass in `settings`.

Kinds with individual-level data first fill a folder with all that needs every marker or the user's files:
`gwas` in the steps that its package lists, `ewas` and `mediation` with `prepare(analysis, folder)`. Then

    estimate(analysis, folder, shard, control=None) -> Iterator[Block]

gives the effects of a shard's markers, in input order. Kinds with summary data (sumstats, effects) have

    read(analysis, scratch, account) -> Iterator[Block]

What the kinds share:

    catalogue     their descriptions
    settings      what each step reads of the config
    costs         what each step needs of a cluster
    contract      the types above
    completion    what follows every kind: `moderation`, and `positions` for positions and genes
    exclusion     the markers that `exclude` names
    pruning       LD pruning, of a study's genotypes or of a panel
    individual/   the cohort, and the working copy of a matrix
"""
