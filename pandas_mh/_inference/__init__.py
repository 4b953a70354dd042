"""Limits and tests for a study: from its plain tables, its risk sets or its sampling design."""
