"""Scenarios: what a planner changes in a network, and the edits that make one timetable from another."""
