# Keys that several kinds take. `format: path` marks a file, given relative to the config file.
$defs:
  path: {type: string, format: path, minLength: 1}
  paths: {type: array, items: {$ref: "shared.yaml#/$defs/path"}, minItems: 1}
  names: {type: array, items: {type: string}, uniqueItems: true}
  qc:
    type: object
    default: {}
    description: Markers that fail are listed in dropped.tsv.gz. Only genotypes have limits by default, those of `gwas`.
    properties:
      maf: {type: number, minimum: 0, maximum: 0.5, description: The least minor allele frequency.}
      missing: {type: number, minimum: 0, maximum: 1, description: The largest share of a marker's values that may be missing.}
  genotype_qc:
    $ref: "shared.yaml#/$defs/qc"
    description: Markers that fail are listed in dropped.tsv.gz.
    properties:
      maf: {$ref: "shared.yaml#/$defs/qc/properties/maf", default: 0.01}
      missing: {$ref: "shared.yaml#/$defs/qc/properties/missing", default: 0.05}
  samples:
    $ref: "shared.yaml#/$defs/paths"
    description: One sample sheet or several, joined on the sample ID.
  sample_id:
    type: string
    description: The sheets' column of sample IDs. By default `IID` if present, else the first column. Needed where two columns fit.
  traits:
    $ref: "shared.yaml#/$defs/names"
    minItems: 1
    description: Columns of the sheets to test. Each is one condition.
  covariates:
    $ref: "shared.yaml#/$defs/names"
    default: []
    description: Columns of the sheets to adjust for. Text columns become indicators.
  variables:
    description: What columns of the sheets mean, by name. It overrides every [guess](inputs/tables.md#columns).
    type: object
    default: {}
    additionalProperties:
      type: object
      additionalProperties: false
      properties:
        type:
          enum: []
          description: A number, two groups, or any number of groups.
        reference: {type: string, description: The group that the others are compared with.}
        missing:
          $ref: "shared.yaml#/$defs/names"
          description: Numbers or words that mean no value. With it, even as `[]`, no code such as -9 is guessed.
  sample_columns:
    type: string
    description: >-
      Which columns of a matrix to analyse, where their names hold more than the sample ID, as in
      `"{sample}.AVG_Beta"`. `*` stands for any text.
  transform:
    enum: [none, mvalue, log, rank_normal]
    default: none
    description: Applied to each feature before the regression.
  factors:
    description: >-
      How many latent factors, such as hidden batches, to adjust for; `auto` chooses the number from the data.
      See [correlated features](methods/factors.md).
    default: 0
    anyOf:
      - {type: integer, minimum: 0}
      - enum: [auto]
  moderate:
    enum: [false, true, no_trend]
    default: false
    description: >-
      Moderated t tests, as in limma: each marker's variance is pulled towards that of markers with a similar mean, or
      of all markers with `no_trend`. Summary data need standard errors and degrees of freedom, and have no trend.
  cell_reference:
    $ref: "shared.yaml#/$defs/path"
    description: >-
      A table of features by cell types, on the scale of the matrix before `transform`. Each sample's cell proportions
      become covariates.
  prune:
    description: LD pruning, or `false` for none.
    default: {}
    anyOf:
      - type: object
        additionalProperties: false
        properties:
          window_kb: {type: number, exclusiveMinimum: 0, default: 500, description: "The window, in kilobases."}
          r2:
            type: number
            exclusiveMinimum: 0
            maximum: 1
            default: 0.2
            description: No two kept markers within the window exceed this squared correlation.
      - const: false
  ld_scores:
    $ref: "shared.yaml#/$defs/paths"
    description: >-
      LD scores as LDSC writes them, such as `"scores/{chrom}.l2.ldscore.gz"`. With them, `null_model: auto` tells
      polygenic signal from confounding. They take the place of those computed from `ld_reference`.
  signals:
    description: >-
      Independent signals for every method, wherever LD is known. They are on unless this is `false`.
    default: {}
    anyOf:
      - type: boolean
      - type: object
        additionalProperties: false
        properties:
          coverage:
            type: number
            exclusiveMinimum: 0
            exclusiveMaximum: 1
            default: 0.95
            description: The chance that a true signal's credible set holds its causal variant.
          window_kb:
            type: number
            minimum: 1
            description: How far a lead marker conditions its neighbours, in kilobases. By default the LD decides.
  encoding:
    type: string
    description: The code page of text files that are neither UTF-8 nor UTF-16, such as `cp1252`.
