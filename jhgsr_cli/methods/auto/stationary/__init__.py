"""From a fit of either stationary model to an estimate, with its confidence and its doubts."""
