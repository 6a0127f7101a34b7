"""The paper's theorems, evaluated on one instance."""
