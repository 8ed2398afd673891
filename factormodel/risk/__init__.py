"""Portfolio risk, from a ModelData and a book."""
