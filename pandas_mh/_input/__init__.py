"""Check the keywords, and find and check the columns that they name."""
