description: Matrices of estimates and standard errors, markers by conditions.
properties:
  estimates: {$ref: "shared.yaml#/$defs/path", description: "Leading text columns are the ID, then one column per condition."}
  standard_errors:
    $ref: "shared.yaml#/$defs/path"
    description: The same markers and conditions, matched by ID and by name. Without it, the estimates are z-scores.
  pvalues: {$ref: "shared.yaml#/$defs/path", description: "Two-sided p-values, in place of `estimates`."}
  conditions: {$ref: "shared.yaml#/$defs/names", default: [], description: The columns to test. By default all that are neither ID nor annotation.}
  id_columns:
    $ref: "shared.yaml#/$defs/names"
    default: []
    description: The columns that together name a marker. By default the leading text columns; without any, rows are numbered.
  df:
    type: number
    exclusiveMinimum: 0
    description: The degrees of freedom, if estimate / se is a t statistic. By default it is taken to be normal.
  moderate: {$ref: "shared.yaml#/$defs/moderate"}
  ld_scores: {$ref: "shared.yaml#/$defs/ld_scores"}
