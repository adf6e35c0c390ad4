"""Loaded by a test's server and its workers: records, and stops, every attempt to reach out."""

import os
import sys
from pathlib import Path

EVENTS = {"socket.connect", "socket.sendto", "socket.getaddrinfo", "socket.gethostbyname"}


def watch(event, arguments):
    if event in EVENTS:
        with (Path(os.environ["SPARAFAC_HOME"]) / "attempts.log").open("a") as log:
            print(event, arguments, file=log)
        raise PermissionError("the dashboard must not open a connection")


sys.addaudithook(watch)
