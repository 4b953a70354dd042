"""The forest plot. Only these files import matplotlib at the top."""
