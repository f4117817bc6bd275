"""What runs a concept on a user's game, and judges the outcome in payoff units."""
