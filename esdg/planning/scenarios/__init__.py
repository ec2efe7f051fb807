"""Scenarios: what a planner changes in a network.

`scenario` reads one, and `editing` applies it. Each kind of edit makes a new timetable from an old one.
"""
