# Checks the config, and defines the functions that the rules share.

import re
import sys

from snakemake.exceptions import WorkflowError
from snakemake.utils import validate

sys.path.insert(0, workflow.basedir)

from esdg import EsdgError
from esdg.benchmark.harness.tracks import files_of
from esdg.pipeline import causes, code, forecast, handlers, progress
from esdg.pipeline.config import dates_as_text, explain_error
from esdg.pipeline.settings import Settings

try:
    dates_as_text(config)
    validate(config, "../config.schema.yaml")
    settings = Settings(config, workflow.config_settings.overwrite_config or {})
except (WorkflowError, EsdgError) as error:
    sys.exit(f"Error in the config: {explain_error(error)}")

RESULTS = settings.results
CITY = f"{RESULTS}/{{city}}"
PAPER_TRACK = dict(zip(["network", "paper", "daytime", "drawing"], files_of(CITY, "paper"), strict=True))
RIDER_TRACK = dict(zip(PAPER_TRACK, files_of(CITY, "rider"), strict=True))
CONDA_ENV = "../envs/steps.yaml"
EVERY_CORE = 1024  # Snakemake lowers this to --cores, so that a timing job runs alone
SEARCHING = forecast.searching_resources(max(city.query_count for city in settings.feeds.values()))


def city_setting(name):
    """Return a function that looks up a field of `CitySettings` for a job's city."""
    return lambda wildcards: getattr(settings.feeds[wildcards.city], name)


def memory(resources):
    """Return a function for `mem_mb`: the city's own if it has one, else an estimate from the job's first input."""

    def megabytes(wildcards, input, attempt):
        fixed = settings.feeds[wildcards.city].mem_mb
        return attempt * fixed if fixed else resources.mem_mb(input[0], attempt)

    return megabytes


def minutes(resources):
    """Return a function for `runtime`, which estimates it from the job's first input."""
    return lambda wildcards, input, attempt: resources.runtime(input[0], attempt)


def compiled(*families):
    """Return the flag files which say that these families of algorithms are compiled."""
    return [f"{RESULTS}/.compiled/{family}" for family in families]


def references(wildcards, output):
    """Return the fields of the entrants that a timing job may take turns with.

    Snakemake tracks no param whose function takes `output`. So a new or edited reference reruns no other timing job.
    """
    return [vars(entrant) for entrant in settings.references_for(wildcards.city, wildcards.algorithm)]


def track_files(city, tracks):
    """Return the networks and the query files of these tracks of a city."""
    return [file for track in tracks for file in files_of(settings.feeds[city].folder, track)]


def timed_tracks(wildcards):
    return settings.tracks(wildcards.city, wildcards.algorithm)


def verified_tracks(city):
    """Return the tracks that have timings. The paper's is always among them, as the report describes its network."""
    algorithms = [*settings.algorithms(city), *settings.earlier_algorithms(city)]
    return sorted({"paper", *settings.tracks(city, *algorithms)})


def timed_entrants(wildcards):
    """Return the fields of each entrant that has timings on a city, by its name."""
    names = [*settings.algorithms(wildcards.city), *settings.earlier_algorithms(wildcards.city)]
    return {name: vars(settings.entrants[name]) for name in names}


def timings_files(wildcards):
    return expand(rules.time_algorithm.output.timed, city=wildcards.city, algorithm=settings.algorithms(wildcards.city))


def city_files(wildcards):
    """Return every step's output. Otherwise Snakemake would not retry a failed step whose successors' files exist."""
    steps = ["connections", "network", "export_esdg", "queries", "time_algorithm", "time_preprocessing"]
    steps += ["verify", "instance", "survey"]
    patterns = [pattern for step in steps for pattern in getattr(rules, step).output]
    files = []
    for city in settings.cities:
        files += [settings.feeds[city].feed_file, *settings.feeds[city].given_files]
        files += expand(patterns, city=city, algorithm=settings.algorithms(city))
        files += track_files(city, {"paper", *settings.posed(city)})
    return files


wildcard_constraints:
    city="|".join(map(re.escape, settings.feeds)),
    algorithm="|".join(map(re.escape, settings.entrants)),
    ending="zip|txt|csv|parquet|gz|bz2",
    family=r"[\w-]+",
