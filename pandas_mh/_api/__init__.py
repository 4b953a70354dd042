"""The public functions: check options, tabulate, compute, present."""
