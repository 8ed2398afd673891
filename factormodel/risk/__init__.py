"""Portfolio risk, from a RiskModel and a book."""
