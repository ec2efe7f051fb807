"""Checking that answers are right: on awkward timetables before an entrant is timed, and on the city afterwards."""
