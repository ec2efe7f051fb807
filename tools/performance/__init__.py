"""One run that measures all that docs/reference/performance.md shows. `run.py` lists its sections."""
