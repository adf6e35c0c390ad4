"""Saved runs on the Runs and Compare pages."""
