"""`sparafac app`: serve the dashboard."""

import argparse
import os
import socket
import sys
from pathlib import Path
from typing import Any

from engine.errors import InputError
from engine.locations import dashboard_folder


def add_parser(subparsers: Any) -> None:
    about = "Open the dashboard. It serves this machine only, unless --serve-others is given."
    parser = subparsers.add_parser("app", help="open the dashboard", description=about)
    add = parser.add_argument
    add("--port", type=int, metavar="N", help="default: 8501, or the next that is free")
    add("--no-browser", action="store_true", help="do not open a browser tab")
    add("--open", type=Path, metavar="RUN", help="list and open a run's folder or zip file")
    add = parser.add_argument_group("serving other people").add_argument
    add(
        "--serve-others",
        action="store_true",
        help="there is no login: anyone who can reach the port can use the app. Each visitor "
        "sees only their own runs, and no path on the server can be read",
    )
    add("--address", help="where to listen (default: every interface)")
    add(
        "--allow-host",
        action="append",
        metavar="NAME",
        help="a host name or IP address that visitors type; may be repeated "
        "(default: this machine's own)",
    )
    add(
        "--user-header",
        metavar="HEADER",
        help="tell visitors apart by this header of a login proxy, not by a cookie; the app then "
        "listens on loopback unless --address is given",
    )
    parser.set_defaults(func=serve)


def serve(args: argparse.Namespace) -> None:
    from engine.cli.access import NO_LOGIN, Access, own_host_names
    from engine.runs.library import Library

    _check(args)
    access, address = Access(), "127.0.0.1"
    if args.serve_others:
        access = Access(True, tuple(args.allow_host or own_host_names()), args.user_header or "")
        address = args.address or (address if args.user_header else "0.0.0.0")
    port = _free_port(address, args.port)
    os.environ.update(access.environment())
    url = f"http://{access.hosts[0] if access.hosts else address}:{port}"
    if args.open:
        os.environ["SPARAFAC_OPEN"] = Library.of().add(args.open).id
        url += f"/path?run={os.environ['SPARAFAC_OPEN']}"
    if args.serve_others:
        print(NO_LOGIN, f"It answers to: {', '.join(access.hosts)}.", file=sys.stderr)
    print(f"Sparafac is starting at {url}\nPress Ctrl-C to stop it.", flush=True)

    from streamlit.web.cli import main as streamlit

    flags = {
        "server.address": address,
        "server.port": port,
        "browser.gatherUsageStats": "false",
        # Streamlit's greeting can ask an outside service for this machine's address.
        "logger.hideWelcomeMessage": "true",
    }
    if args.no_browser or args.serve_others:
        flags["server.headless"] = "true"
    options = [f"--{name}={value}" for name, value in flags.items()]
    streamlit(["run", str(dashboard_folder() / "app.py"), *options], prog_name="streamlit")


def _check(args: argparse.Namespace) -> None:
    if not args.serve_others and (args.address or args.allow_host or args.user_header):
        raise InputError("--address, --allow-host and --user-header need --serve-others.")
    if args.serve_others and args.open:
        raise InputError("--open cannot go with --serve-others: visitors see only their own runs.")
    if args.port is not None and not 1 <= args.port <= 65535:
        raise InputError(f"--port must be from 1 to 65535, not {args.port}.")


def _free_port(address: str, asked: int | None) -> int:
    family = socket.AF_INET6 if ":" in address else socket.AF_INET
    for port in [asked] if asked else range(8501, 8601):
        try:
            socket.create_server((address, port), family=family).close()
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
        else:
            return port
    raise InputError(f"Cannot listen on {address}, port {port}: {cause}.")
