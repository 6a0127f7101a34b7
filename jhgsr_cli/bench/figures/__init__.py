"""The paper's figures and the report, drawn from stored tables."""
