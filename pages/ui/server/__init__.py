"""The web server: how it is set up, and who may reach what."""
