"""What users keep: parameter files, results, saved state, URDF and exports."""
