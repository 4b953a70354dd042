"""A column's distinct values: finding them, and reading them whatever their spelling."""
