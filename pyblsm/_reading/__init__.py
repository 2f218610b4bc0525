"""From files and DataFrames to sequences and tables. `io` is its public face."""
