"""The benchmark: it times routing algorithms on the same queries, verifies their answers, and reports on them.

problems.py, registry.py        what is asked, and the algorithms that answer it
baselines/                      the published algorithms; our own are in esdg.routing
rider_entries.py                the planner's searches from one stop to all, in the form that the harness times
pair_entries.py                 the planner's search for one target, in that form too
brute_force.py                  slow, plain answers to check the algorithms against
compiling.py                    compiles the algorithms before they are timed
timing_job.py                   the pipeline's timing of one algorithm on one city, by way of harness/
verification_job.py             the pipeline's check that all of a city's algorithms gave the same answers
bench.py, compare.py            the commands of those names, by way of harness/ too
city_facts.py, experiments.py, preprocessing.py     the paper's measurements other than query times
report/                         tables, plots and verdicts from the stored measurements
"""
