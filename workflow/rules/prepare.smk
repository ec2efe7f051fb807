# The rules that come before any timing: they fetch the feeds, build the networks, draw the queries and compile.
# Each rule's param `code` is a digest of the source that its job can run, so that an edit reruns it.


# These rules never go to a cluster: its nodes may be offline, API keys stay on this host, and compiling takes less
# time than queueing.
localrules:
    fetch,
    fetch_queries,
    compile,
    compile_tuned,


rule fetch:
    """Downloads, copies or generates a city's feed, and records where it came from."""
    input:
        local=city_setting("local_files"),
    output:
        feed=f"{CITY}/feed.{{ending}}",
        record=f"{CITY}/feed.{{ending}}.json",
    log:
        f"{CITY}/logs/fetch-{{ending}}.log",
    benchmark:
        f"{CITY}/costs/fetch-{{ending}}.tsv"
    retries: 0  # the download makes its own attempts
    priority: 2  # a dead address should show in the first minutes
    conda:
        CONDA_ENV
    threads: 1
    resources:
        mem_mb=1000,
    params:
        origin=city_setting("origin"),
        code=city_setting("generator_digest"),  # only a synthetic feed follows from code
    script:
        "../scripts/fetch.py"


use rule fetch as fetch_queries with:
    input:
        local=city_setting("local_queries"),
    output:
        queries=f"{CITY}/queries/given.txt",
        record=f"{CITY}/queries/given.txt.json",
    log:
        f"{CITY}/logs/fetch-queries.log",
    benchmark:
        f"{CITY}/costs/fetch-queries.tsv"
    params:
        origin=city_setting("query_origin"),


rule connections:
    """Turns a feed into the paper's stream of connections."""
    input:
        feed=city_setting("feed_file"),
        record=city_setting("record_file"),
    output:
        stream=f"{CITY}/connections.parquet",
    log:
        f"{CITY}/logs/connections.log",
    benchmark:
        f"{CITY}/costs/connections.tsv"
    conda:
        CONDA_ENV
    threads: 1
    resources:
        mem_mb=memory(forecast.BUILDING),
        runtime=minutes(forecast.BUILDING),
    params:
        reading=city_setting("reading"),
        code=code.step_digest("connections"),
    script:
        "../scripts/connections.py"


rule network:
    """Builds the network of the paper's track, with its ESDG."""
    input:
        stream=rules.connections.output.stream,
        compiled=compiled(code.GRAPHS),
    output:
        network=PAPER_TRACK["network"],
    log:
        f"{CITY}/logs/network.log",
    benchmark:
        f"{CITY}/costs/network.tsv"
    conda:
        CONDA_ENV
    threads: 1
    resources:
        mem_mb=memory(forecast.BUILDING),
        runtime=minutes(forecast.BUILDING),
    params:
        code=code.step_digest("network"),
    script:
        "../scripts/network.py"


rule export_esdg:
    """Writes the graph of Algorithms 2 and 4 in compressed sparse rows, as `esdg export` does."""
    input:
        network=rules.network.output.network,
    output:
        graph=f"{CITY}/esdg.npz",
    log:
        f"{CITY}/logs/esdg.log",
    benchmark:
        f"{CITY}/costs/esdg.tsv"
    conda:
        CONDA_ENV
    threads: 1
    resources:
        mem_mb=memory(forecast.BUILDING),
        runtime=minutes(forecast.BUILDING),
    params:
        code=code.step_digest("export_esdg"),
    script:
        "../scripts/export_esdg.py"


rule rider_network:
    """Builds the network of the rider's track: one day's service, with the city's changes and walks."""
    input:
        network=rules.network.output.network,
        feed=city_setting("feed_file"),
        record=city_setting("record_file"),
    output:
        network=RIDER_TRACK["network"],
    log:
        f"{CITY}/logs/rider-network.log",
    benchmark:
        f"{CITY}/costs/rider-network.tsv"
    conda:
        CONDA_ENV
    threads: 1
    resources:
        mem_mb=memory(forecast.BUILDING),
        runtime=minutes(forecast.BUILDING),
    params:
        reading=city_setting("reading"),
        walk=city_setting("walk"),
        code=code.step_digest("rider_network"),
    script:
        "../scripts/rider_network.py"


rule queries:
    """Draws the first repetition of each list of queries. A given query file has the stop numbers of `numbering`."""
    input:
        network=rules.network.output.network,
        numbering=rules.network.output.network,
        given=city_setting("given_files"),
    output:
        paper=PAPER_TRACK["paper"],
        daytime=PAPER_TRACK["daytime"],
        drawing=PAPER_TRACK["drawing"],
    log:
        f"{CITY}/logs/queries.log",
    benchmark:
        f"{CITY}/costs/queries.tsv"
    conda:
        CONDA_ENV
    threads: 1
    resources:
        mem_mb=memory(forecast.READING),
        runtime=minutes(forecast.READING),
    params:
        query_count=city_setting("query_count"),
        seed=config["seed"],
        given=city_setting("given_queries"),
        code=code.step_digest("queries"),
    script:
        "../scripts/queries.py"


use rule queries as rider_queries with:
    input:
        network=rules.rider_network.output.network,
        numbering=rules.network.output.network,
        given=city_setting("given_files"),
    output:
        paper=RIDER_TRACK["paper"],
        daytime=RIDER_TRACK["daytime"],
        drawing=RIDER_TRACK["drawing"],
    log:
        f"{CITY}/logs/rider-queries.log",
    benchmark:
        f"{CITY}/costs/rider-queries.tsv"


rule compile:
    """Fills numba's cache for one family of algorithms, so that the timing jobs only load their code."""
    input:
        shared=lambda wildcards: compiled(*code.compiled_before(wildcards.family)),
    output:
        flag=touch(compiled("{family}")[0]),
    log:
        f"{RESULTS}/logs/compile-{{family}}.log",
    benchmark:
        f"{RESULTS}/logs/compile-{{family}}.tsv"
    conda:
        CONDA_ENV
    threads: 1
    resources:
        mem_mb=1000,
    params:
        algorithms=lambda wildcards: code.family_members(wildcards.family),
        code=lambda wildcards: code.family_digests(wildcards.family),
    script:
        "../scripts/compile.py"


use rule compile as compile_tuned with:
    # Other jobs wait longest for these families, so they start right after the downloads.
    wildcard_constraints:
        family="|".join(code.urgent_families()),
    priority: 1


ruleorder: compile_tuned > compile
