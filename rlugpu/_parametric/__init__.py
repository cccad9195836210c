"""Following the optimum as the costs or the bounds move along a direction."""
