"""A result in the forms that other tools read."""
