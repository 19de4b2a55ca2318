"""The process behind the `spectrum` command, set up to start and end quickly."""

import gc
import sys
import threading

_START_UP_SECONDS = 4.0


def main() -> None:
    """Run the command line in a process of its own."""
    # Importing makes a million objects and no garbage; looking for it costs a fifth of a short run.
    gc.disable()
    collect_again = threading.Timer(_START_UP_SECONDS, gc.enable)
    collect_again.daemon = True
    collect_again.start()
    # xarray imports all of Dask if it can find it, which takes longer than the default run.
    if not any(argument.startswith("--scheduler") for argument in sys.argv):
        for name in ("dask", "distributed"):
            sys.modules.setdefault(name, None)  # type: ignore[arg-type]
    from spectrum import cli

    try:
        cli.main()
    finally:
        gc.freeze()


if __name__ == "__main__":
    main()
