"""A finished table as a file for Word, Excel, LaTeX or a browser."""
