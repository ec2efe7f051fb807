# On a cluster, a city's group of jobs is submitted as one, so all its times come from one node.


rule time_algorithm:
    input:
        network=rules.network.output,
        paper=rules.queries.output.paper,
        daytime=rules.queries.output.daytime,
        plugin=lambda wildcards: settings.plugin_files(wildcards.algorithm),
    output:
        f"{CITY}/runs/{{algorithm}}.parquet",
    log:
        f"{CITY}/logs/{{algorithm}}.log",
    group:
        "timing"
    conda:
        STEPS
    threads: EVERY_CORE
    resources:
        mem_mb=memory,
    params:
        timing=lambda wildcards: settings.timing(wildcards.algorithm),
    shell:
        "step {log:q} time {input.network:q} {input.paper:q} {input.daytime:q} {params.timing:q} {output:q}"


rule time_preprocessing:
    input:
        rules.network.output,
    output:
        f"{CITY}/preprocessing.json",
    log:
        f"{CITY}/logs/preprocessing.log",
    group:
        "timing"
    conda:
        STEPS
    threads: EVERY_CORE
    resources:
        mem_mb=memory,
    shell:
        "step {log:q} preprocessing {input:q} {output:q}"


rule verify:
    input:
        network=rules.network.output,
        runs=expand(rules.time_algorithm.output, algorithm=settings.algorithms, allow_missing=True),
        preprocessing=rules.time_preprocessing.output,
    output:
        f"{CITY}/measurements.parquet",
    log:
        f"{CITY}/logs/verify.log",
    group:
        "timing"
    conda:
        STEPS
    threads: 1
    resources:
        mem_mb=2000,
    shell:
        "step {log:q} verify {input.network:q} {output:q} {input.runs:q}"


rule survey:
    input:
        network=rules.network.output,
        paper=rules.queries.output.paper,
        daytime=rules.queries.output.daytime,
        record=lambda wildcards: f"{settings.feed_file(wildcards.city)}.json",
    output:
        f"{CITY}/survey.json",
    log:
        f"{CITY}/logs/survey.log",
    conda:
        STEPS
    threads: 1
    resources:
        mem_mb=memory,
    shell:
        "step {log:q} survey {input.network:q} {input.paper:q} {input.daytime:q} {input.record:q} {output:q}"
