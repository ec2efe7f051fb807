"""Questions about a network, in terms of its stops."""
