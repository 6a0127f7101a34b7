"""Studies on measured data: their signals, their truth, and how a trial draws from them."""
