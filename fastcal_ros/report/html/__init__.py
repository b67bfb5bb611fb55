"""Self-contained pages with plots."""
