"""The line that the data move along, and the stretch of it where the event holds."""
