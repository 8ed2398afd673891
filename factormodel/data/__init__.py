"""Reading prices, returns and holdings."""
