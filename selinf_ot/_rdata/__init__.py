"""R's values, converted to and from Python's. The bridge and rpy2 input share this."""
