"""Values and strategies in fractions. Floats may guide the search here, but prove nothing."""
