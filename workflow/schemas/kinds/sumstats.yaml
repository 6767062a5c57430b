description: One file of summary statistics per trait.
required: [files]
properties:
  files:
    description: Each trait's file, as a path or as a `path` with options.
    type: object
    minProperties: 1
    additionalProperties:
      anyOf:
        - $ref: "shared.yaml#/$defs/path"
        - type: object
          additionalProperties: false
          required: [path]
          properties:
            path: {$ref: "shared.yaml#/$defs/path", description: The file.}
            columns:
              type: object
              additionalProperties: {type: string}
              description: The file's column for each field. It wins over the detected layout.
  ld_reference:
    $ref: "shared.yaml#/$defs/paths"
    description: Genotypes to prune with. Without them nothing is pruned.
  prune: {$ref: "shared.yaml#/$defs/prune"}
