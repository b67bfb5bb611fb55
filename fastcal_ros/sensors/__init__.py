"""A folder for each kind of sensor. `kind.py` and `model.py` say what a kind declares."""
