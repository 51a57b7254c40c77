"""Run kegsim from a checkout: python run.py scenarios/canada.yaml"""

import sys
from importlib.util import find_spec

if __name__ == "__main__":
    if find_spec("kegsim") is None:
        sys.exit(f"kegsim is not installed. In this folder, run: {sys.executable} -m pip install -e .")
    from kegsim.simulator.cli import main

    sys.exit(main())
