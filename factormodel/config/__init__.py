"""Every setting, with its default and meaning, and how settings are read and combined."""
