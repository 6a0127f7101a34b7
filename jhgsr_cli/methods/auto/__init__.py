"""`auto`, this project's own estimator; docs/derivation.md derives it."""
