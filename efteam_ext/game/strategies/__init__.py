"""What players do, and where that leads."""
