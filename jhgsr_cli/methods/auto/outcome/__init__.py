"""From the best fit and its rivals to an estimate, with its confidence and its doubts."""
