"""One coin's tail, and several coins' joint tail. Losses are log losses, as in the papers."""
