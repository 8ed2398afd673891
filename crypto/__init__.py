"""Everything estimated from coins alone. Takes arrays and frames, and touches no file."""
