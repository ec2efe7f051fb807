"""GTFS Schedule feeds to connections. docs/gtfs.md states the rules."""
