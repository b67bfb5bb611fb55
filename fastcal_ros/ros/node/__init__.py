"""The `fastcal` node: sensors in, TF and diagnostics out."""
