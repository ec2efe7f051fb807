"""The pipeline's report: estimates and verdicts from the measurements, with their tables, plots and page."""
