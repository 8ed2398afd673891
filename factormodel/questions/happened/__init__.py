"""What happened: the return of a period, split by position and by factor. Start at `attribution`."""
