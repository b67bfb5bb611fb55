"""Programs that talk to a running node or to the live graph."""
