"""What the Start menu runs: `seqocr app`, with no console. If it cannot start, a box says why."""

import ctypes
import sys
import traceback

from seqocr.app.state import supply_streams

ERROR_BOX = 0x10010  # MB_ICONERROR | MB_SETFOREGROUND


def start() -> None:
    supply_streams()
    try:
        from seqocr.cli import main

        main(["app"])
    except SystemExit as end:
        if not end.code:
            return
    except Exception:
        traceback.print_exc()
    with open(sys.stderr.name, encoding="utf-8", errors="replace") as log:
        cause = log.read().strip().rpartition("\n")[2]
    ctypes.windll.user32.MessageBoxW(None, f"{cause}\n\n{sys.stderr.name}", "seqocr", ERROR_BOX)
    sys.exit(1)


if __name__ == "__main__":  # each worker imports this file too
    start()
