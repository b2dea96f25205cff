"""Two samples and their noise, in a canonical order. Nothing here knows an input type."""
