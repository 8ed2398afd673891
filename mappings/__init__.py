"""Everything that joins coins to the host model. Takes frames, and touches no file."""
