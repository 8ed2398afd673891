"""Instruments, positions and books."""
