"""Formulas: arrays in, arrays out, with no pandas."""
