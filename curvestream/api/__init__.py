"""HTTP: the routes, the event stream and the page."""
