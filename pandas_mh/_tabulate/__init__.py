"""From records to tables: the only code that sees the records."""
