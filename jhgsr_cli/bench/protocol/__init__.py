"""What experiments are written with: declarations, settings, trials, instances, metrics, claims."""
