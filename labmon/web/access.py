"""The station's token, and the address of its page."""

import fcntl
import os
import re
import secrets
import socket
import stat
from pathlib import Path
from urllib.parse import quote

from labmon.config.load import Config
from labmon.config.station import Endpoint, read_secret
from labmon.errors import InputError

_FIT_TOKEN = re.compile(r"[!-~]{16,200}")
_MODE = 0o640


def token_file(config: Config) -> Path:
    return config.web.token_file or Path(f"{config.database}.token")


def station_token(config: Config) -> str:
    """The secret that every change over HTTP needs. It is made if there is none yet."""
    path = token_file(config)
    try:
        if not path.exists() or not path.stat().st_size:
            _make_token(path)
        if path.stat().st_mode & stat.S_IRWXO:
            raise InputError(f"{path}: every user can get at the token; `chmod 640` the file")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    token = read_secret(path).strip()
    if not _FIT_TOKEN.fullmatch(token):
        raise InputError(
            f"{path}: a token is 16 to 200 ASCII letters, digits or signs, with no space; "
            "delete the file to have one made"
        )
    return token


def _make_token(path: Path) -> None:
    with open(os.open(path, os.O_WRONLY | os.O_CREAT, _MODE), "w") as file:
        fcntl.flock(file, fcntl.LOCK_EX)  # the service and a command may both be here
        if os.fstat(file.fileno()).st_size:
            return
        os.fchmod(file.fileno(), _MODE)
        if os.geteuid() == 0:  # made under sudo, it must still be the service's to read
            folder = path.parent.stat()
            os.fchown(file.fileno(), folder.st_uid, folder.st_gid)
        file.write(secrets.token_urlsafe(24) + "\n")


def page_address(config: Config, *, signed_in: bool = False) -> str:
    """With `signed_in` the token is in the fragment, which a browser never sends."""
    listen = config.web.listen
    if listen.host in ("0.0.0.0", "::"):
        listen = Endpoint(next(iter(config.web.hosts), socket.gethostname()), listen.port)
    fragment = f"#token={quote(station_token(config), safe='')}" if signed_in else ""
    return f"http://{listen}/{fragment}"
