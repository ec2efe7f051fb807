"""What can be timed: built-in algorithms, Python files, shared libraries and programs."""
