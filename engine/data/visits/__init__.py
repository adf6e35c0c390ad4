"""A study with visits, in any of its layouts, as subject × visit × feature."""
