"""Queries, timing and verification."""
