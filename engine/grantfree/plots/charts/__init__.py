"""Results as charts, which are plain data."""
