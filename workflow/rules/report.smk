# The report, and the handlers that Snakemake calls at the start and the end of a run.


rule report:
    """Writes the page, the paper's tables and figures, and the other tables and plots, over all cities."""
    input:
        measurements=expand(rules.verify.output.measurements, city=settings.cities),
        preprocessing=expand(rules.time_preprocessing.output.seconds, city=settings.cities),
        surveys=expand(rules.survey.output.survey, city=settings.cities),
        instances=expand(rules.instance.output.folder, city=settings.cities),
        graphs=expand(rules.export_esdg.output.graph, city=settings.cities),
    output:
        page=report(f"{RESULTS}/report.html", category="Report"),
        measurements=report(f"{RESULTS}/measurements.parquet", category="Measurements"),
        summary=report(f"{RESULTS}/summary.json", category="Measurements"),
        paper=report(directory(f"{RESULTS}/paper"), patterns=["{name}.csv", "{name}.png"], category="The paper"),
        tables=report(directory(f"{RESULTS}/tables"), patterns=["{name}.csv"], category="Tables"),
        plots=report(directory(f"{RESULTS}/plots"), patterns=["{name}.png"], category="Plots"),
        complete=touch(f"{RESULTS}/{handlers.REPORT_COMPLETE}"),
    log:
        f"{RESULTS}/logs/report.log",
    benchmark:
        f"{RESULTS}/logs/report.tsv"
    localrule: True
    conda:
        CONDA_ENV
    threads: 4
    resources:
        mem_mb=2000,
    params:
        cities=lambda wildcards: causes.report_entries(settings),
        references=settings.references,
        code=[code.step_digest("report"), code.folder_digests("esdg/benchmark/report/templates")],
    script:
        "../scripts/report.py"


onstart:
    handlers.open_run(settings)
    if workflow.local_exec:
        # With a limit on jobs a second, the scheduler wakes once more each second for every job that has ended. After
        # a few hundred it keeps a core busy beside the timing jobs. No option turns the limit off, and with a longer
        # --max-jobs-per-timespan Snakemake waits that long before it exits.
        workflow.scheduler.job_rate_limiter = None
        progress.show_progress(workflow, settings)


onsuccess:
    handlers.close_run(settings)


onerror:
    handlers.close_failed_run(settings, workflow.scheduler.failed)
