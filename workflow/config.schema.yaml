$schema: https://json-schema.org/draft/2020-12/schema
description: The benchmark's settings
type: object
additionalProperties: false
required: [cities, algorithms, plugins, reference, results, saved_feeds, query_count, seed, budget_seconds, download, feeds]
$defs:
  names:
    description: all, names between commas, or a list
    type: [string, array]
    minLength: 1
    minItems: 1
    items: {type: string}
  path:
    description: Snakemake reads braces as wildcards
    type: string
    pattern: "^[^{}]+$"
  sha256: {type: string, pattern: "^[0-9A-Fa-f]{64}$"}
  address:
    type: string
    pattern: "^https?://"
  source: {type: [string, array], minLength: 1, minItems: 1, uniqueItems: true, items: {type: string, minLength: 1}}
  mirrors: {type: array, items: {$ref: "#/$defs/address"}}
  headers: {type: object, additionalProperties: {type: string}}
  pins: {type: [string, array], pattern: "^[0-9A-Fa-f]{64}$", items: {$ref: "#/$defs/sha256"}}
properties:
  cities: {$ref: "#/$defs/names"}
  algorithms: {$ref: "#/$defs/names"}
  problems: {$ref: "#/$defs/names"}
  plugins:
    type: object
    propertyNames: {type: string, pattern: "^[a-z]+-[A-Za-z0-9_-]+$"}
    additionalProperties:
      type: [string, object]
      pattern: "^[^{}]+$"
      additionalProperties: false
      properties:
        file: {$ref: "#/$defs/path"}
        shared_library: {$ref: "#/$defs/path"}
        calls: {type: array, minItems: 1, uniqueItems: true, items: {enum: [query, batch]}}
        parameters:
          type: object
          propertyNames: {pattern: "^[A-Za-z_][A-Za-z0-9_]*$"}
          additionalProperties: {minItems: 1}
        needs: {type: array, uniqueItems: true, items: {enum: [vehicles, footpaths, positions]}}
        program: {$ref: "#/$defs/path"}
        arguments: {type: array, items: {type: [string, number]}}
        library: {type: string}
        python: {$ref: "#/$defs/path"}
        depends: {type: array, items: {$ref: "#/$defs/path"}}
        timeout_seconds: {type: number, exclusiveMinimum: 0}
        memory_mb: {type: number, exclusiveMinimum: 0}
  reference: {$ref: "#/$defs/names"}
  results: {$ref: "#/$defs/path"}
  saved_feeds: {$ref: "#/$defs/path"}
  query_count: {type: integer, minimum: 1}
  pair_count: {type: integer, minimum: 1}
  seed: {type: integer, minimum: 0}
  repetitions: {type: integer, minimum: 1}
  repeat_seconds: {type: number, minimum: 0}
  budget_seconds: {type: number, minimum: 0}
  budget_nodes: {type: integer, minimum: 0}
  timeout_seconds: {type: number, exclusiveMinimum: 0}
  download:
    type: object
    additionalProperties: false
    properties:
      timeout_seconds: {type: number, exclusiveMinimum: 0}
      attempts: {type: integer, minimum: 1}
      backoff_seconds: {type: number, minimum: 0}
  feeds:
    type: object
    minProperties: 1
    propertyNames:
      description: A city's name is also its folder's. `label` takes any text.
      type: string
      pattern: "^\\w[\\w .-]*$"
      not: {enum: [all, paper, tables, plots, logs, report.html, measurements.parquet, README.md]}
    additionalProperties:
      type: object
      additionalProperties: false
      required: [source]
      properties:
        source: {$ref: "#/$defs/source"}
        fallbacks:
          type: array
          items:
            type: object
            additionalProperties: false
            required: [source]
            properties:
              source: {$ref: "#/$defs/source"}
              mirrors: {$ref: "#/$defs/mirrors"}
              headers: {$ref: "#/$defs/headers"}
              sha256: {$ref: "#/$defs/pins"}
              frequencies: {type: boolean}
        scale: {type: number, exclusiveMinimum: 0, maximum: 1000}
        walk: {type: number, minimum: 0}
        transfers: {type: boolean}
        mirrors: {$ref: "#/$defs/mirrors"}
        headers: {$ref: "#/$defs/headers"}
        sha256: {$ref: "#/$defs/pins"}
        date: {type: string, pattern: "^(all|busiest|\\d{4}-?\\d\\d-?\\d\\d)$"}
        label: {type: string, minLength: 1}
        paper:
          enum: [none, chicago, london, los_angeles, madrid, new_york, paris, petersburg, sweden, switzerland]
        queries: {anyOf: [$ref: "#/$defs/path", $ref: "#/$defs/address"]}
        queries_sha256: {$ref: "#/$defs/sha256"}
        frequencies: {type: boolean}
        encoding: {type: string, minLength: 1}
        strict: {type: boolean}
        query_count: {type: integer, minimum: 1}
        repetitions: {type: integer, minimum: 1}
        mem_mb: {type: integer, minimum: 1}
        max_unpacked_bytes: {type: integer, minimum: 1}
        max_line_length: {type: integer, minimum: 1}
        max_connections: {type: integer, minimum: 1}
