"""The rider's sweep: one pass over the ESDG for many sources at once."""
