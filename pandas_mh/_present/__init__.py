"""From arrays to frames, plots and reports."""
