"""A study with visits: subject × visit × feature."""
