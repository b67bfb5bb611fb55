"""A sensor's samples on their way into a clean history, and what two histories say of their clocks."""
