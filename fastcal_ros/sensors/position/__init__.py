"""A sensor that gives positions only: a GNSS antenna, a prism or a marker."""
