"""The entry points. Options are checked here, once. Private."""
