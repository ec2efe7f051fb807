import re
import sys

from snakemake.exceptions import WorkflowError
from snakemake.utils import validate

sys.path.insert(0, workflow.basedir)

from esdg import EsdgError
from esdg.benchmark.harness import repetitions
from esdg.pipeline import code, handlers, forecast, progress
from esdg.pipeline.config import dates_as_text, explain
from esdg.pipeline.settings import Settings

try:
    dates_as_text(config)
    validate(config, "../config.schema.yaml")
    settings = Settings(config, workflow.config_settings.overwrite_config or {})
except (WorkflowError, EsdgError) as error:
    sys.exit(f"Error in the config: {explain(error)}")

RESULTS = settings.results
CITY = f"{RESULTS}/{{city}}"
STEPS = "../envs/steps.yaml"
EVERY_CORE = 1024  # Snakemake lowers this to --cores, so that a timing job runs alone
SEARCHING = forecast.of_searching(max(city.query_count for city in settings.feeds.values()))


def city_setting(name):
    return lambda wildcards: getattr(settings.feeds[wildcards.city], name)


def memory(need):
    """The city's `mem_mb` if it has one, and else an estimate from the job's first input. Both grow on a retry."""

    def megabytes(wildcards, input, attempt):
        fixed = settings.feeds[wildcards.city].mem_mb
        return attempt * fixed if fixed else need.mem_mb(input[0], attempt)

    return megabytes


def minutes(need):
    return lambda wildcards, input, attempt: need.runtime(input[0], attempt)


def compiled(*families):
    return [f"{RESULTS}/.compiled/{family}" for family in families]


def references(wildcards, output):
    """Snakemake tracks no param that takes `output`. So another reference, or an edit to one, times nothing again."""
    return [vars(each) for each in settings.references_for(wildcards.city, wildcards.algorithm)]


def files_of_tracks(city, names):
    return [file for track in names for file in repetitions.files_of(settings.feeds[city].folder, track)]


def timed_tracks(wildcards):
    return settings.tracks(wildcards.city, wildcards.algorithm)


def verified_tracks(city):
    """The paper's track is always among them, as the report describes a city by its network."""
    return sorted({"paper", *settings.tracks(city, *settings.algorithms(city), *settings.earlier_algorithms(city))})


def timings_files(wildcards):
    return expand(rules.time_algorithm.output.timed, city=wildcards.city, algorithm=settings.algorithms(wildcards.city))


def city_files(wildcards):
    """Every step's output. Snakemake would not retry a failed step whose successors' files exist."""
    steps = ["connections", "network", "export_esdg", "queries", "time_algorithm", "time_preprocessing", "verify", "survey"]
    patterns = [pattern for step in steps for pattern in getattr(rules, step).output]
    files = [f for city in settings.cities for f in expand(patterns, city=city, algorithm=settings.algorithms(city))]
    files += [file for city in settings.cities for file in files_of_tracks(city, verified_tracks(city))]
    cities = [settings.feeds[name] for name in settings.cities]
    return [*files, *(file for city in cities for file in (city.feed_file, *city.given_files))]


wildcard_constraints:
    city="|".join(map(re.escape, settings.feeds)),
    algorithm="|".join(map(re.escape, settings.entrants)),
    ending="zip|txt|csv|parquet|gz|bz2",
    family=r"[\w-]+",
