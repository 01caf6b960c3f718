"""The dashboard and the plot file. What they share is in static/picture."""
