"""The results, each of which says what it saves and shows. Private."""
