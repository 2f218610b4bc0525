"""From users' symbols to integer codes, and back."""
