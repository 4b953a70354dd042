"""Shrink records to a frequency table, knowing nothing of what a value means."""
