"""Published algorithms that the paper's and ours are measured against.

The paper's own baselines are `stream` and `trg`. The others also obey the rider's rules, by way of `rider_rules`.
An edit to a file outdates the timings of every algorithm that imports it, so what several share has a file of its own.
"""
