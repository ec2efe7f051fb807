"""Graphs and tuned layouts over a timetable, and their storage. Arrays in, arrays out."""
