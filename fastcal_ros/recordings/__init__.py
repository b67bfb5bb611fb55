"""Where samples come from offline: bags, tables and footage; their replay, and their survey."""
