"""From a market to a model's data. Start reading at `pipeline.py`."""
