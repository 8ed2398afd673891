"""The local page of `factormodel serve`. Forms in, results out; it computes no risk."""
