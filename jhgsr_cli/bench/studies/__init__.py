"""Studies: any methods on any sweep of simulated data, from a TOML file or from Python."""
