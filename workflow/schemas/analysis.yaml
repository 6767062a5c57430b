# An analysis also takes the keys of kinds/KIND.yaml, and each method's options (methods/METHOD.yaml).
# The choices of `kind`, `methods` and a variable's `type` come from the library's catalogues.
description: Keys of an analysis of any kind. `fdr`, `seed`, `shards` and `calibrate` can be set here too, for it alone.
type: object
required: [kind]
properties:
  kind: {enum: [], description: What the input is.}
  methods:
    type: array
    uniqueItems: true
    items: {enum: []}
    description: By default, all that fit the analysis. Their baselines always run.
  qc: {$ref: "shared.yaml#/$defs/qc"}
  exclude: {$ref: "shared.yaml#/$defs/names", default: [], description: IDs of markers to leave out.}
  autosomes:
    type: integer
    minimum: 1
    default: 22
    description: The species' number of autosomes. The next four numbers are PLINK's codes for X, Y, XY and MT.
  null_model:
    description: >-
      The [law of a null marker's z-scores](methods/null-model.md), or a file with their covariance. `auto` takes it
      from the study's design and from LD.
    default: auto
    anyOf:
      - enum: [auto, robust, theoretical, empirical]
      - $ref: "shared.yaml#/$defs/path"
  dependence:
    enum: [auto, strong, none]
    default: auto
    description: >-
      Whether the markers are too correlated for the methods that learn from the z-scores, which classical tests
      then replace. `auto` measures that in `ewas` and `mediation`; declare `strong` for a table of such features.
      `none` lets every method learn. See [correlated features](methods/factors.md).
  annotations:
    $ref: "shared.yaml#/$defs/names"
    default: []
    description: >-
      Covariates for npmle: `maf`, `eaf`, `mean` or `sd` where the input gives them, or columns of the input or of
      `annotation_file`.
  annotation_file: {$ref: "shared.yaml#/$defs/path", description: "A table of annotations, with marker IDs in the column `id`, or else the first."}
  genes:
    $ref: "shared.yaml#/$defs/path"
    description: Genes on the markers' genome build, as GTF, GFF3, BED or a table. Findings are then named by their nearest gene.
  truth:
    $ref: "shared.yaml#/$defs/path"
    description: >-
      For simulated data: a table of marker IDs and each condition's true effect, 0 for markers left out. The report
      then scores the discoveries.
  encoding: {$ref: "shared.yaml#/$defs/encoding"}
