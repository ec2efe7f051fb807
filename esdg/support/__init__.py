"""General helpers, which import nothing from the rest of the package."""
