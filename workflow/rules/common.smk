import os
import re
import sys

sys.path.insert(0, workflow.basedir)

from esdg import EsdgError
from esdg.pipeline.settings import Settings

try:
    settings = Settings(config, workflow.basedir)
except EsdgError as error:
    sys.exit(f"Error in the config: {error}")

CITY = f"{settings.results}/{{city}}"
STEPS = "../envs/steps.yaml"
EVERY_CORE = 1024  # Snakemake lowers this to --cores, so that a timing job runs alone

in_conda = "conda" in map(str, workflow.deployment_settings.deployment_method)
shell.prefix(settings.shell_prefix("python" if in_conda else sys.executable))


def memory(wildcards):
    return settings.feeds[wildcards.city].mem_mb


def city_files(wildcards):
    """Every step's output. Snakemake would not retry a failed step whose successors' files exist."""
    steps = ["connections", "network", "queries", "time_algorithm", "time_preprocessing", "verify", "survey"]
    patterns = [pattern for step in steps for pattern in getattr(rules, step).output]
    files = expand(patterns, city=settings.cities, algorithm=settings.algorithms)
    return [*map(settings.feed_file, settings.cities), *files]


wildcard_constraints:
    city="|".join(map(re.escape, settings.feeds)),
    algorithm=r"(eat|fpd)-[\w-]+",
    ending="zip|txt|csv|parquet",
