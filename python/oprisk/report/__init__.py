"""Results for people: in the terminal, as plots and as an HTML page."""
