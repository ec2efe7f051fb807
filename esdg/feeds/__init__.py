"""Reading and writing the files that networks are made of: GTFS, edge files, street extracts and synthetic cities."""
