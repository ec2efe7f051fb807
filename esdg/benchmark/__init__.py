"""The benchmark: it times routing algorithms on the same queries, verifies their answers, and reports on them.

problems.py, registry.py        what is asked, and the algorithms that answer it
baselines/                      the published algorithms; our own are in esdg.routing
timing_job.py                   the pipeline's timing of one algorithm on one city, by way of harness/
bench.py, compare.py            the commands of those names, by way of harness/ too
city_facts.py, experiments.py, preprocessing.py     the paper's measurements other than query times
report/                         tables, plots and verdicts from the stored measurements
"""
