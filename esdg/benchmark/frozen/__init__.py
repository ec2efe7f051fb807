"""A city's frozen instance: its timetables, queries and right answers, in files that need no code of ours.

Start with `freezing.py`, which writes one. `replay.py` runs an entrant on it again after a wrong answer.
docs/reference/formats.md describes the files.
"""
