"""One driver for timing whole calls: two sides, each in its own process, take turns over a list of jobs."""
