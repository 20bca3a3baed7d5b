"""Opening, sharing and exporting."""
