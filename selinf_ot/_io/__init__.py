"""From formulas, frames, arrays and noise arguments to `Samples`."""
