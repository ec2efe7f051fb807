"""The rider's model: vehicles, boarding rules and changes."""
