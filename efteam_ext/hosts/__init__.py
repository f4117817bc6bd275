"""How adapters are found."""
