"""From loss files to events, a fitted model and capital."""
