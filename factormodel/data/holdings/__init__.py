"""From a holdings file to a table with a row for each position."""
