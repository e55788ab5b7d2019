"""Every benchmark, one after another, in about two hours: python benchmarks/run.py"""

import subprocess
import sys
from pathlib import Path

if __name__ == "__main__":
    for name in (
        "speed",
        "interfaces",
        "books",
        "training",
        "features",
        "comparison",
        "accuracy",
        "pages",
        "pictures",
        "emphasis",
        "documents",
        "server",
        "characters",
        "oujaoura",
    ):
        print(f"\n# {name}", flush=True)
        subprocess.run([sys.executable, Path(__file__).with_name(f"{name}.py")], check=True)
