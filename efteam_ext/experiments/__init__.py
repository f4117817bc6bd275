"""Many solves into one table, and its figures. Private: use the command line."""
