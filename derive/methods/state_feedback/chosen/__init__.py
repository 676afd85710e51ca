"""State feedback that chooses its own poles, to meet requirements."""
