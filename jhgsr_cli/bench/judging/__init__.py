"""From per-trial values to verdicts on the paper's claims, with more trials where needed."""
