"""What a risk model holds, and how an asset is found in it."""
