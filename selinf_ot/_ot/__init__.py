"""Optimal transport between two point sets. Nothing here knows any statistics."""
