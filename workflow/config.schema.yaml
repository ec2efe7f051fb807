# The keys of the pipeline's config. `python -m tools.config_keys` writes docs/reference/config.md from this file, so
# each description is Markdown with links from that page. `x-default` words a default that config.yaml does not hold.
# It is not called `default`, as Snakemake would then write it into the config.
$schema: https://json-schema.org/draft/2020-12/schema
description: The benchmark's settings
type: object
additionalProperties: false
required: [cities, algorithms, plugins, reference, results, saved_feeds, query_count, seed, budget_seconds, download, feeds]

properties:
  cities:
    description: Which of `feeds` to run.
    $ref: "#/$defs/names"
  algorithms:
    description: >-
      Which [algorithms](algorithms.md) and plugins to time. `all` means those of `problems`. An algorithm that would
      be alone with its problem gets a second one, to be verified against.
    $ref: "#/$defs/names"
  problems:
    description: >-
      Which of `eat`, `fpd`, `pair`, `pareto` and `profile` to run, or `all`. If `algorithms` names some, this key has no
      default, and adds each of its problems of which no algorithm is named.
    x-default: "`eat,fpd`, and those of your plugins"
    $ref: "#/$defs/names"
  plugins:
    description: Your own algorithms, by name. [A plugin's keys](#a-plugin) are below.
    x-default: none
    type: object
    propertyNames: {type: string, pattern: "^[a-z]+-[A-Za-z0-9_-]+$"}
    additionalProperties: {$ref: "#/$defs/plugin"}
  reference:
    description: >-
      The algorithms that the others [take turns with](method.md). A leaderboard's speed-ups are over the first of these
      that it has, or else over another algorithm, which it names. A reference that you give is always run.
    $ref: "#/$defs/names"
  results:
    description: The folder to write to.
    $ref: "#/$defs/path"
  saved_feeds:
    description: A folder in which a `CITY.zip` takes the place of that city's download.
    $ref: "#/$defs/path"
  query_count:
    description: The number of random queries in each repetition of `eat` and `fpd`.
    type: integer
    minimum: 1
  pair_count:
    description: The number of random queries in each repetition of `pair`, `pareto` and `profile`.
    type: integer
    minimum: 1
  seed:
    description: The seed of the random queries.
    type: integer
    minimum: 0
  repetitions:
    description: How often each list of queries is timed, at most.
    type: integer
    minimum: 1
  repeat_seconds:
    description: An algorithm repeats a list only while another repetition fits into this time.
    type: number
    minimum: 0
  budget_seconds:
    description: The time that each of the paper's Algorithms 1 and 3 gets for a list of queries.
    type: number
    minimum: 0
  budget_nodes:
    description: >-
      Also ends Algorithms 1 and 3 after so many nodes. Unlike a time, this ends them at the same query in every run.
    type: integer
    minimum: 0
  timeout_seconds:
    description: >-
      The time limit for the process of a built-in algorithm. The default is ten minutes, plus 5 s for each query and
      million connections, plus six times `repeat_seconds` and the algorithm's budget.
    x-default: by the city's size
    type: number
    exclusiveMinimum: 0
  download:
    type: object
    additionalProperties: false
    properties:
      timeout_seconds:
        description: How long a download waits for a server that sends nothing.
        type: number
        exclusiveMinimum: 0
      attempts:
        description: How often each address is tried.
        type: integer
        minimum: 1
      backoff_seconds:
        description: The wait before the second attempt. It doubles for each further one.
        type: number
        minimum: 0
  feeds:
    description: The cities, by name. [A city's keys](#a-city) are below.
    x-default: the paper's nine cities, and `chicago_authors`
    type: object
    minProperties: 1
    propertyNames:  # a city's name is also its folder's
      type: string
      pattern: "^\\w[\\w .-]*$"
      not: {enum: [all, paper, tables, plots, logs, report.html, measurements.parquet, summary.json, README.md]}
    additionalProperties: {$ref: "#/$defs/city"}

$defs:
  city:
    description: >-
      These keys go under `feeds.CITY`. The city's name is also its folder's. If you give one of the shipped cities
      a `source` of your own, it does not inherit the shipped `sha256`, `fallbacks`, `mirrors` and `frequencies`.
    type: object
    additionalProperties: false
    required: [source]
    properties:
      source:
        description: >-
          An address, a local zip or folder, an [edge file, event list or temporal edge list](formats.md), or
          `synthetic:PRESET`. [Several feeds](gtfs.md) are given as a list, or as a folder of zips.
        $ref: "#/$defs/source"
      sha256:
        description: The hash that the feed must have, wherever it comes from. A list of feeds takes a list of hashes.
        $ref: "#/$defs/hashes"
      mirrors:
        description: Other addresses of the same file, tried in order. A list of feeds takes none.
        $ref: "#/$defs/mirrors"
      headers:
        description: >-
          HTTP headers for the address in `source`, which go to no mirror and no other host. `${NAME}`, here or in an
          address, is read from the environment and appears in no log or result.
        $ref: "#/$defs/headers"
      fallbacks:
        description: >-
          [Other feeds to try](pipeline.md) in order, each with its own `source`, `sha256`, `frequencies`, `mirrors` and
          `headers`. Each must be the same kind of file as the city's `source`.
        type: array
        items:
          type: object
          additionalProperties: false
          required: [source]
          properties:
            source: {$ref: "#/$defs/source"}
            mirrors: {$ref: "#/$defs/mirrors"}
            headers: {$ref: "#/$defs/headers"}
            sha256: {$ref: "#/$defs/hashes"}
            frequencies: {type: boolean}
      scale:
        description: Multiplies a synthetic city's stops and connections, by up to 1,000.
        x-default: "`1`"
        type: number
        exclusiveMinimum: 0
        maximum: 1000
      date:
        description: >-
          The day of service: a date, `busiest`, or `all`, which lays every trip on one day. The rider's track replaces
          `all` by the busiest day.
        x-default: "`all`"
        type: string
        pattern: "^(all|busiest|\\d{4}-?\\d\\d-?\\d\\d)$"
      transfers:
        description: >-
          Adds [the rider's track](pipeline.md), with changes within stations, by pathways and by `transfers.txt`.
        x-default: "`false`"
        type: boolean
      walk:
        description: Adds the rider's track, with the changes of `transfers` and with walks of up to so many metres.
        type: number
        minimum: 0
      label:
        description: The name that the report shows. It may be any text.
        x-default: the city's name
        type: string
        minLength: 1
      paper:
        description: The paper's city to show beside this one, or `none`.
        x-default: the one of the same name, or of the same unscaled preset
        enum: [none, chicago, london, los_angeles, madrid, new_york, paris, petersburg, sweden, switzerland]
      queries:
        description: A [query file](formats.md) or its address, in place of the random queries.
        anyOf: [$ref: "#/$defs/path", $ref: "#/$defs/address"]
      queries_sha256:
        description: The hash that the query file must have.
        $ref: "#/$defs/sha256"
      query_count:
        description: The number of queries in each repetition, for this city alone.
        x-default: the top level's
        type: integer
        minimum: 1
      repetitions:
        description: The number of repetitions, for this city alone.
        x-default: the top level's
        type: integer
        minimum: 1
      frequencies:
        description: >-
          `false` leaves `frequencies.txt` unread, for [a feed that repeats its service](gtfs.md) there.
        x-default: "`true`"
        type: boolean
      encoding:
        description: The encoding of the feed's files that are not Unicode, such as `cp1251`.
        type: string
        minLength: 1
      strict:
        description: Makes warnings about the feed errors.
        x-default: "`false`"
        type: boolean
      max_unpacked_bytes:
        description: Refuses a feed whose files are larger.
        x-default: as for [`esdg build`](options.md)
        type: integer
        minimum: 1
      max_line_length:
        description: Refuses a file with a longer line.
        x-default: as for `esdg build`
        type: integer
        minimum: 1
      max_connections:
        description: Refuses a feed with more connections, once its frequencies are expanded.
        x-default: as for `esdg build`
        type: integer
        minimum: 1
      mem_mb:
        description: The memory that the city's jobs declare, which matters [on a cluster](pipeline.md).
        x-default: by the city's size
        type: integer
        minimum: 1

  plugin:
    description: >-
      These keys go under `plugins.NAME`. The name starts with its problem, as in `eat-mine`, and must not be that of a
      built-in algorithm. If it ends in `-pruned`, the plugin gets the pruned connections. Give exactly one of `file`,
      `shared_library`, `program` and `library`. A path alone is short for `file`. [Plugins](plugins.md) has the
      contract of each kind.
    type: [string, object]
    pattern: "^[^{}]+$"
    additionalProperties: false
    properties:
      file:
        description: A Python file.
        $ref: "#/$defs/path"
      shared_library:
        description: A library compiled from C, C++ or Rust.
        $ref: "#/$defs/path"
      parameters:
        description: >-
          Values for the `prepare` of a file or a shared library. A list sweeps a parameter, and several lists sweep
          every combination.
        type: object
        propertyNames: {pattern: "^[A-Za-z_][A-Za-z0-9_]*$"}
        additionalProperties: {minItems: 1}
      needs:
        description: >-
          What a file or a shared library gets besides the connections: any of `vehicles`, `footpaths` and `positions`.
          With `footpaths`, it also enters the rider's track.
        type: array
        uniqueItems: true
        items: {enum: [vehicles, footpaths, positions]}
      calls:
        description: >-
          How a file or a shared library is asked: `query` for one query at a time, and `batch` for a whole list. The
          latter is the entrant `NAME.batch`.
        x-default: "`[query]`"
        type: array
        minItems: 1
        uniqueItems: true
        items: {enum: [query, batch]}
      program:
        description: Any executable. It times itself, and so gets no rank.
        $ref: "#/$defs/path"
      arguments:
        description: Further arguments for the program.
        type: array
        items: {type: [string, number]}
      library:
        description: >-
          Another project's library: `tglib-stream`, `tglib-lists`, or for EAT `reticula` or `raphtory`. It is run as a
          program, and answers as many queries as fit into 2 s.
        type: string
      python:
        description: The Python in which that library is installed.
        x-default: the pipeline's own
        $ref: "#/$defs/path"
      depends:
        description: >-
          Further files or folders, such as data or a library that the plugin links to. A change to one times it again.
        type: array
        items: {$ref: "#/$defs/path"}
      timeout_seconds:
        description: The time limit for each of the plugin's processes, which serves one repetition of one list.
        x-default: "`600`"
        type: number
        exclusiveMinimum: 0
      memory_mb:
        description: The memory limit for each of the plugin's processes, with its children.
        x-default: half of the machine's memory for a program, and otherwise none
        type: number
        exclusiveMinimum: 0

  names: {type: [string, array], minLength: 1, minItems: 1, items: {type: string}}
  path: {type: string, pattern: "^[^{}]+$"}  # Snakemake reads braces as wildcards
  address: {type: string, pattern: "^https?://"}
  source: {type: [string, array], minLength: 1, minItems: 1, uniqueItems: true, items: {type: string, minLength: 1}}
  mirrors: {type: array, items: {$ref: "#/$defs/address"}}
  headers: {type: object, additionalProperties: {type: string}}
  sha256: {type: string, pattern: "^[0-9A-Fa-f]{64}$"}
  hashes: {type: [string, array], pattern: "^[0-9A-Fa-f]{64}$", items: {$ref: "#/$defs/sha256"}}
