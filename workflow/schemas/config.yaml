description: The top level of a config file. Paths are relative to the file.
type: object
required: [analyses]
properties:
  results: {$ref: "shared.yaml#/$defs/path", default: results, description: The directory that everything is written to.}
  fdr:
    type: number
    exclusiveMinimum: 0
    exclusiveMaximum: 1
    default: 0.05
    description: The false discovery rate to control, as a fraction.
  seed: {type: integer, minimum: 0, default: 1, description: Seeds every random draw.}
  shards:
    type: integer
    minimum: 1
    maximum: 5000
    description: The number of jobs that regression and mash's scoring are split into. By default it follows the input's size.
  calibrate:
    type: object
    default: {}
    description: Settings of `fdrflow calibrate`.
    properties:
      replicates:
        type: integer
        minimum: 2
        maximum: 1000
        default: 20
        description: Permutations of the data, and data sets with planted effects.
      markers: {type: integer, minimum: 1000, default: 200000, description: Effects are planted in a sample of at most this many markers.}
      always: {type: boolean, default: false, description: Calibrate in every run.}
  analyses:
    type: object
    minProperties: 1
    description: Each analysis, under the name of its folder in the results.
    additionalProperties: {$ref: "analysis.yaml#"}
