description: Genotypes and a sample sheet. Each trait is regressed on each marker.
required: [genotypes, samples, traits]
properties:
  genotypes:
    $ref: "shared.yaml#/$defs/paths"
    description: A .bed, .pgen, .vcf, .vcf.gz, .bcf or .bgen file; a list of them; or a path that holds `{chrom}`.
  samples: {$ref: "shared.yaml#/$defs/samples"}
  sample_id: {$ref: "shared.yaml#/$defs/sample_id"}
  traits: {$ref: "shared.yaml#/$defs/traits"}
  covariates: {$ref: "shared.yaml#/$defs/covariates"}
  variables: {$ref: "shared.yaml#/$defs/variables"}
  qc: {$ref: "shared.yaml#/$defs/genotype_qc"}
  pcs: {type: integer, minimum: 0, default: 0, description: Principal components of the pruned genotypes to adjust for.}
  mixed_model:
    description: >-
      Allow for relatives and population structure with a mixed model. `auto` does so if either is found.
      With `true` or `auto`, the fit is exact up to 4,000 samples and iterative beyond; `exact` and `iterative` choose.
    default: false
    anyOf:
      - type: boolean
      - enum: [auto, exact, iterative]
  prune: {$ref: "shared.yaml#/$defs/prune"}
  signals: {$ref: "shared.yaml#/$defs/signals"}
