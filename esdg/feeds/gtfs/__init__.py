"""Reading a GTFS Schedule feed into a timetable. docs/reference/gtfs.md states the rules."""
