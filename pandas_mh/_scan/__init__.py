"""Count many exposure or outcome columns against the same strata."""
