from tests.runs.fixtures import home, new_run, run, unbroken  # noqa: F401
