"""A sensor that reports its pose in a world of its own."""
