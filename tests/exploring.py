"""Starts `fracc explore` on the loopback address, and talks to it."""

import contextlib
import http.client
import json
import signal
import subprocess
import sys
from dataclasses import dataclass
from urllib.parse import parse_qs, urlsplit


@dataclass
class Server:
    process: subprocess.Popen
    address: str

    @property
    def port(self):
        return urlsplit(self.address).port

    @property
    def token(self):
        return parse_qs(urlsplit(self.address).query)["token"][0]

    def send(self, method, path, body=None, headers=None):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=200)
        connection.request(method, path, body, headers or {})
        return connection

    def fetch(self, *request, **options):
        with contextlib.closing(self.send(*request, **options)) as connection:
            response = connection.getresponse()
            return response.status, response.read()

    def ask(self, task, **request):
        status, body = self.fetch("POST", f"/{self.token}/{task}", json.dumps(request))
        assert status == 200
        return json.loads(body)


@contextlib.contextmanager
def exploring(*arguments):
    """It must end at Ctrl-C, with nothing more to say."""
    command = [sys.executable, "-m", "fracc", "explore", *map(str, arguments), "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            address = process.stdout.readline().strip()
            assert address, process.stderr.read()
            yield Server(process, address)
            if sys.platform == "win32":  # which cannot send Ctrl-C to one process
                return
            process.send_signal(signal.SIGINT)
            # Workers share the standard error, so this also waits for each of them to be gone.
            assert process.communicate(timeout=30) == ("", "Press Ctrl-C to end.\n") and process.returncode == 0
        finally:
            process.kill()
