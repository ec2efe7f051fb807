"""The maintainers' drivers, which time whole calls. They are not installed."""
