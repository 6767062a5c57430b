description: Matrices of estimates and standard errors, markers by conditions.
properties:
  estimates: {$ref: "shared.yaml#/$defs/path", description: "Leading text columns are the ID, then one column per condition."}
  standard_errors: {$ref: "shared.yaml#/$defs/path", description: "The same rows and columns. Without it, the estimates are z-scores."}
  pvalues: {$ref: "shared.yaml#/$defs/path", description: "Two-sided p-values, in place of `estimates`."}
  conditions: {$ref: "shared.yaml#/$defs/names", description: The columns to test. By default all that are neither ID nor annotation.}
