"""Seeded synthetic cities, written as GTFS feeds. No real timetable goes into them."""
