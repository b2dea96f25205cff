"""The Python half of the R package, and conversion to and from rpy2."""
