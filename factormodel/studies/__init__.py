"""Studies of the coins themselves, from their price history."""
