"""What every layer uses: checks, limits, messages, progress and randomness."""
