"""Changes to a game. Each makes a new tree, and carries strategies back."""
