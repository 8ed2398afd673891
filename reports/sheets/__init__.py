"""The content of each sheet, a module for each question."""
