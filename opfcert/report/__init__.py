"""Results as rows of CSV or JSON, read back, and drawn as an HTML page."""
