"""The tables that people hand in, each made of several calls of one measure."""
