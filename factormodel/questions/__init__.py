"""The risk team's questions, each answered from a stored model."""
