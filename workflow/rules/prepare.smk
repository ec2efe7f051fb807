rule fetch:
    input:
        lambda wildcards: settings.feeds[wildcards.city].local_files,
    output:
        feed=f"{CITY}/feed.{{ending}}",
        record=f"{CITY}/feed.{{ending}}.json",
    log:
        f"{CITY}/logs/fetch-{{ending}}.log",
    localrule: True  # compute nodes may be offline, and API keys stay on this host
    conda:
        STEPS
    threads: 1
    resources:
        mem_mb=1000,
        patience=settings.patience,  # not a param, so that changing it fetches nothing anew
    params:
        origin=lambda wildcards: settings.feeds[wildcards.city].origin,
    shell:
        "step {log:q} fetch {params.origin:q} {resources.patience:q} {output.feed:q} {output.record:q}"


rule connections:
    input:
        lambda wildcards: settings.feed_file(wildcards.city),
    output:
        f"{CITY}/connections.parquet",
    log:
        f"{CITY}/logs/connections.log",
    conda:
        STEPS
    threads: 1
    resources:
        mem_mb=memory,
    params:
        reading=lambda wildcards: settings.feeds[wildcards.city].reading,
    shell:
        "step {log:q} connections {input:q} {params.reading:q} {output:q}"


rule network:
    input:
        rules.connections.output,
    output:
        f"{CITY}/network.esdg",
    log:
        f"{CITY}/logs/network.log",
    conda:
        STEPS
    threads: 1
    resources:
        mem_mb=memory,
    shell:
        "step {log:q} network {input:q} {output:q}"


rule queries:
    input:
        network=rules.network.output,
        given=lambda wildcards: settings.feeds[wildcards.city].query_files,
    output:
        paper=f"{CITY}/queries/paper.txt",
        daytime=f"{CITY}/queries/daytime.txt",
        drawing=f"{CITY}/queries/drawing.json",
    log:
        f"{CITY}/logs/queries.log",
    conda:
        STEPS
    threads: 1
    resources:
        mem_mb=1000,
    params:
        drawing=lambda wildcards: settings.drawing(wildcards.city),
    shell:
        "step {log:q} queries {input.network:q} {params.drawing:q} {output.paper:q} {output.daytime:q}"
