"""Optional parts, and the command that installs each."""

import json
import sys
from importlib import metadata
from importlib.util import find_spec
from urllib.parse import urlparse
from urllib.request import url2pathname

from kegsim.game.errors import InputError

_MODULES = {"cluster": ("distributed",), "viz": ("solara", "altair")}


def require_extra(extra: str, feature: str) -> None:
    if not all(map(find_spec, _MODULES[extra])):
        raise InputError(f"{feature} needs the extra '{extra}'. Install it with: {_install_command(extra)}")


def _install_command(extra: str) -> str:
    """Names the place that kegsim itself was installed from."""
    origin = json.loads(metadata.distribution("kegsim").read_text("direct_url.json") or "{}")
    pip, url = f"{sys.executable} -m pip install", origin.get("url")
    if origin.get("dir_info", {}).get("editable"):
        return f'{pip} -e "{url2pathname(urlparse(url).path)}[{extra}]"'
    source = f" @ {'git+' if 'vcs_info' in origin else ''}{url}" if url else ""
    return f'{pip} "kegsim[{extra}]{source}"'
