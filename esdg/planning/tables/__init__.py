"""Users' tables of points, zones and pairs: reading them, and writing results with geometry."""
