rule report:
    input:
        expand([*rules.verify.output, *rules.survey.output], city=settings.cities),
    output:
        page=f"{settings.results}/report.html",
        measurements=f"{settings.results}/measurements.parquet",
        tables=directory(f"{settings.results}/tables"),
        plots=directory(f"{settings.results}/plots"),
    log:
        f"{settings.results}/logs/report.log",
    localrule: True
    conda:
        STEPS
    threads: 1
    resources:
        mem_mb=2000,
    params:
        contents=lambda wildcards: settings.report_contents(),  # a function, so that braces in a label stay text
    shell:
        "step {log:q} report {params.contents:q} {output.page:q}"


onstart:
    settings.open_run()


onsuccess:
    settings.close_run(failed=False)


onerror:
    settings.close_run(failed=True)
