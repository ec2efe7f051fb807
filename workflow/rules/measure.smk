# On a cluster, a city's group of jobs is submitted as one, so all its times come from one node.


rule time_algorithm:
    """An algorithm that fails does not fail its job: its timings file holds the cause, so that the others are verified."""
    input:
        tracks=lambda wildcards: files_of_tracks(wildcards.city, timed_tracks(wildcards)),
        own=lambda wildcards: settings.entrants[wildcards.algorithm].files,
        compiled=lambda wildcards: compiled(code.family_of(settings.entrants[wildcards.algorithm])),
    output:
        timed=f"{CITY}/runs/{{algorithm}}.parquet",
    log:
        f"{CITY}/logs/{{algorithm}}.log",
    benchmark:
        f"{CITY}/costs/{{algorithm}}.tsv"
    group:
        "timing"
    conda:
        STEPS
    threads: EVERY_CORE
    resources:
        mem_mb=memory(SEARCHING),
        runtime=minutes(SEARCHING),
    params:
        entrant=lambda wildcards: vars(settings.entrants[wildcards.algorithm]),
        references=references,
        tracks=timed_tracks,
        effort=lambda wildcards: settings.effort(wildcards.city, wildcards.algorithm),
        code=lambda wildcards: code.of_entrant(settings.entrants[wildcards.algorithm]),
        edition=lambda wildcards: settings.edition_of(wildcards.city, wildcards.algorithm),
    script:
        "../scripts/time_algorithm.py"


rule time_preprocessing:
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
        STEPS
    threads: EVERY_CORE
    resources:
        mem_mb=memory(forecast.BUILDING),
        runtime=minutes(forecast.BUILDING),
    params:
        code=code.of_step("time_preprocessing"),
    script:
        "../scripts/time_preprocessing.py"


rule verify:
    """Keeps the timings whose answers are right. If one is not, the whole run ends with an error, after the report."""
    input:
        tracks=lambda wildcards: files_of_tracks(wildcards.city, verified_tracks(wildcards.city)),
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
        STEPS
    threads: 1
    resources:
        mem_mb=memory(SEARCHING),
        runtime=minutes(SEARCHING),
    params:
        causes=lambda wildcards: handlers.of_measurements(settings, wildcards.city),
        tracks=lambda wildcards: verified_tracks(wildcards.city),
        earlier=lambda wildcards: handlers.of_earlier_timings(settings, wildcards.city),
    script:
        "../scripts/verify.py"


rule survey:
    input:
        track=lambda wildcards: files_of_tracks(wildcards.city, ["paper"]),
        record=city_setting("record_file"),
        compiled=compiled("eat-board_search", "fpd-stream"),
    output:
        survey=f"{CITY}/survey.json",
    log:
        f"{CITY}/logs/survey.log",
    benchmark:
        f"{CITY}/costs/survey.tsv"
    conda:
        STEPS
    threads: 2
    resources:
        mem_mb=memory(SEARCHING),
        runtime=minutes(SEARCHING),
    params:
        causes=lambda wildcards: handlers.of_city(settings, wildcards.city),
        code=code.of_step("survey"),
    script:
        "../scripts/survey.py"
