"""A cohort with a row for every subject, as a sparse factor model of its features."""
