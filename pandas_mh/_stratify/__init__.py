"""Interpret a frequency table's values, and group it into the tables of the strata."""
