"""How far it is on foot between positions: in straight lines, or along streets."""
