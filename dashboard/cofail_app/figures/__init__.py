"""From results to what is drawn. Nothing here knows of pages or callbacks."""
