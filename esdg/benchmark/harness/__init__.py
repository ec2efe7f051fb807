"""The machinery that times entrants and verifies their answers. An entrant is an algorithm under test.

A timing goes down through these files, in this order:

    ../timing_job.py    picks the lists of queries and repeats them, as ../bench.py and ../compare.py do for commands
    paired_timing.py    gives each entrant a process, and lets them answer short parts of a list in turn
    runner.py           in that process, loads the entrant, prepares it and warms it up
    timer.py            reads the clock around each call of the kernel, which ../registry.py names

The other files serve those:

    what is timed       entrant.py, plugins.py, and programs.py and peer_program.py for what times itself
    on what             conditions.py, workload.py, tracks.py, target_lists.py
    what it costs       processes.py, resources.py, measurement.py
    whether it is right awkward.py before the timing, verify.py during it, and ../verification_job.py after it

These files reach an algorithm only through the registry. So an edit to an algorithm outdates only its own timings.
"""
