"""What all models share: their data, the score, and the step from a test to a confidence."""
