"""`auto`, this project's own estimator; docs/auto.md derives it."""
