"""Showing results in a workbook or a terminal. Computes no risk."""
