"""The rider's search: from one source at a time, with next to no preparation."""
