"""TME: the members act alone."""
