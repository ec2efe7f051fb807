"""Benchmarks every algorithm on every city. See docs/benchmark/running.md."""

import sys

from snakemake.utils import min_version

min_version("9.10")
if sys.platform == "win32":
    sys.exit("On Windows, this pipeline needs WSL. Run `wsl --install`, then clone and run esdg inside it.")


configfile: f"{workflow.basedir}/config.yaml"


include: "workflow/rules/common.smk"
include: "workflow/rules/prepare.smk"
include: "workflow/rules/measure.smk"
include: "workflow/rules/report.smk"


rule all:
    default_target: True
    input:
        rules.report.output,
        city_files,
