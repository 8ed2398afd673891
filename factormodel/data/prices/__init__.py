"""From files of prices, levels or returns to a Market."""
