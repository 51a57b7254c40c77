"""Run kegsim from a checkout: python run.py scenarios/canada.yaml"""

import sys
from importlib.util import find_spec

if __name__ == "__main__":
    if find_spec("kegsim") is None:
        sys.exit("kegsim is not installed for this Python. The first command in README.md sets it up.")
    from kegsim.simulator.cli import main

    sys.exit(main())
