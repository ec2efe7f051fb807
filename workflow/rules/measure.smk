# The rules that time the algorithms on a city, verify their answers, freeze the city and describe it.
# On a cluster, a city's group "timing" is submitted as one job, so all its times come from one node.


rule time_algorithm:
    """Times one algorithm on one city.

    An algorithm that fails does not fail its job. Its timings file holds the cause, and the others are still verified.
    """
    input:
        tracks=lambda wildcards: track_files(wildcards.city, timed_tracks(wildcards)),
        own=lambda wildcards: settings.entrants[wildcards.algorithm].files,
        compiled=lambda wildcards: compiled(code.family_for(settings.entrants[wildcards.algorithm])),
    output:
        timed=f"{CITY}/runs/{{algorithm}}.parquet",
    log:
        f"{CITY}/logs/{{algorithm}}.log",
    benchmark:
        f"{CITY}/costs/{{algorithm}}.tsv"
    group:
        "timing"
    conda:
        CONDA_ENV
    threads: EVERY_CORE
    resources:
        mem_mb=memory(SEARCHING),
        runtime=minutes(SEARCHING),
    params:
        entrant=lambda wildcards: vars(settings.entrants[wildcards.algorithm]),
        references=references,
        tracks=timed_tracks,
        effort=lambda wildcards: settings.effort(wildcards.city, wildcards.algorithm),
        code=lambda wildcards: code.entrant_digest(settings.entrants[wildcards.algorithm]),
        edition=lambda wildcards: settings.edition_of(wildcards.city, wildcards.algorithm),
    script:
        "../scripts/time_algorithm.py"


rule time_preprocessing:
    """Times how long each graph takes to build from a city's connections."""
    input:
        network=rules.network.output.network,
    output:
        seconds=f"{CITY}/preprocessing.json",
    log:
        f"{CITY}/logs/preprocessing.log",
    benchmark:
        f"{CITY}/costs/preprocessing.tsv"
    group:
        "timing"
    conda:
        CONDA_ENV
    threads: EVERY_CORE
    resources:
        mem_mb=memory(forecast.BUILDING),
        runtime=minutes(forecast.BUILDING),
    params:
        code=code.step_digest("time_preprocessing"),
    script:
        "../scripts/time_preprocessing.py"


rule verify:
    """Keeps the timings whose answers are right. A wrong answer ends the whole run with an error, after the report."""
    input:
        tracks=lambda wildcards: track_files(wildcards.city, verified_tracks(wildcards.city)),
        timings=timings_files,
        preprocessing=rules.time_preprocessing.output.seconds,
    output:
        measurements=f"{CITY}/measurements.parquet",
    log:
        f"{CITY}/logs/verify.log",
    benchmark:
        f"{CITY}/costs/verify.tsv"
    group:
        "timing"
    conda:
        CONDA_ENV
    threads: 1
    resources:
        mem_mb=memory(SEARCHING),
        runtime=minutes(SEARCHING),
    params:
        causes=lambda wildcards: causes.measurement_causes(settings, wildcards.city),
        tracks=lambda wildcards: verified_tracks(wildcards.city),
        entrants=timed_entrants,
        earlier=lambda wildcards: causes.earlier_timings(settings, wildcards.city),
    script:
        "../scripts/verify.py"


rule instance:
    """Freezes a city: writes its timetables, queries and right answers for use without this package."""
    input:
        tracks=lambda wildcards: track_files(wildcards.city, settings.posed(wildcards.city)),
        measurements=rules.verify.output.measurements,
    output:
        folder=directory(f"{CITY}/instance"),
    log:
        f"{CITY}/logs/instance.log",
    benchmark:
        f"{CITY}/costs/instance.tsv"
    conda:
        CONDA_ENV
    threads: 1
    resources:
        mem_mb=memory(SEARCHING),
        runtime=minutes(SEARCHING),
    params:
        tracks=lambda wildcards: settings.posed(wildcards.city),
        selected=lambda wildcards: settings.problems(*settings.algorithms(wildcards.city)),
        pair_count=config["pair_count"],
        code=code.step_digest("instance"),
    script:
        "../scripts/instance.py"


rule survey:
    """Finds what the report says of a city besides times: its degrees, its coverage and its best times to start."""
    input:
        track=lambda wildcards: track_files(wildcards.city, ["paper"]),
        record=city_setting("record_file"),
        compiled=compiled(code.family_of("eat-fast"), code.family_of("fpd-stream")),
    output:
        survey=f"{CITY}/survey.json",
    log:
        f"{CITY}/logs/survey.log",
    benchmark:
        f"{CITY}/costs/survey.tsv"
    conda:
        CONDA_ENV
    threads: 2
    resources:
        mem_mb=memory(SEARCHING),
        runtime=minutes(SEARCHING),
    params:
        causes=lambda wildcards: causes.city_causes(settings, wildcards.city),
        code=code.step_digest("survey"),
    script:
        "../scripts/survey.py"
