"""From what the caller passed to two clean samples. All validation is here."""
