"""Follows a page of the manual as its reader would. `tests/test_docs.py` has the conventions."""
