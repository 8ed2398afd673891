"""The measures that an allocation can be sized by, and what users call them."""

BUDGETS = {
    "volatility": "volatility",
    "es": "ES",
    "tracking_error": "tracking error",
    "risk_share": "crypto's share of volatility",
}
