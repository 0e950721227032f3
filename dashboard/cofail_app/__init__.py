"""The command and the web app. Nothing here is public."""
