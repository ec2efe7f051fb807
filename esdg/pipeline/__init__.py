"""The Python side of the Snakemake pipeline: its settings, and what its rules and scripts call."""
