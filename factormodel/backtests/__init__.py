"""Forecasts made day by day through the past, and the tests of them."""
