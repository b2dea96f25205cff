"""The parametric network simplex, and basis recovery."""
