"""The result, its summary and its plots."""
