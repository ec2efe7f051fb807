"""Running Snakemake in a folder of its own."""

import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import yaml

from tests.helpers import ROOT

NO_REPORT = ["--omit-from", "report"]
"""The options that leave out the report, which takes longer to draw than a small city takes to time."""


class Pipeline:
    """The workflow at `root`, run in `folder`. A test may change `config` between runs."""

    def __init__(self, folder, root=ROOT, **config):
        self.folder = folder
        self.root = root
        self.results = folder / "results"
        self.config = {"query_count": 8, "repetitions": 1, "algorithms": ["eat-esdg", "eat-stream"], **config}

    def start(self, *options):
        (self.folder / "own.yaml").write_text(yaml.safe_dump(self.config))
        command = [
            sys.executable,
            "-m",
            "snakemake",
            "-s",
            self.root / "Snakefile",
            "--configfile",
            "own.yaml",
            "--cores",
            "2",
        ]
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        return subprocess.Popen(
            [*command, *options],
            cwd=self.folder,
            env=os.environ | {"PATH": path, "FEED_KEY": "s3cr3t"},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        )

    def run(self, *options, fails=False):
        """Return the steps that ran, as "city/step", and keep the output in `said`."""
        before = self._logs()
        process = self.start(*options)
        self.said = process.communicate(timeout=600)[0]
        assert bool(process.returncode) == fails, self.said
        return {step for step, time in self._logs().items() if before.get(step) != time}

    def table(self, name):
        return pd.read_csv(self.results / f"tables/{name}.csv")

    def _logs(self):
        return {f"{log.parts[-3]}/{log.stem}": log.stat().st_mtime_ns for log in self.results.glob("*/logs/*.log")}
