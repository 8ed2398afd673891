"""The store: a snapshot of the model for each date, and each book's history."""
