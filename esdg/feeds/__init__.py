"""Timetables in and out: downloads, GTFS, edge files and synthetic feeds. Knows nothing of graphs."""
