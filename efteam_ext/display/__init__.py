"""Tables as text and HTML, and figures. They know no result type. Private."""
