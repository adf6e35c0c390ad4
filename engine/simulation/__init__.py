"""The paper's simulator, its measures of recovery, and its repeated trials."""
