"""Servers on localhost that count what they are asked for. The benchmark uses them too."""

import contextlib
import logging
import os
import re
import threading
import zlib
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


@contextlib.contextmanager
def running(server):
    thread = threading.Thread(target=server.serve_forever, args=(0.01,))
    thread.start()
    try:
        yield
    finally:
        server.shutdown()
        thread.join()
        server.server_close()


class Store:
    """Holds one archive. `replies` has the length of the body of each reply so far."""

    def __init__(self):
        self.replies = []
        self.url = ""
        self.options = {}


class HttpStore(Store):
    def __init__(self):
        super().__init__()
        self.ignores_ranges = False
        self.tells_size = True
        # Turns the body of a reply into what is sent, and the length that is announced.
        self.spoil = lambda body: (body, len(body))

    def put(self, data):
        self.data, self.tag = data, f'"{zlib.crc32(data)}"'


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        store = self.server.store
        status, body, headers = 200, store.data, {"ETag": store.tag}
        asked = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
        length = len(body)
        if asked and not store.ignores_ranges:
            start, last = map(int, asked.groups())
            body, length = store.spoil(body[start : last + 1])
            status = 206 if start < len(store.data) else 416
            headers["Content-Range"] = f"bytes {start}-{start + length - 1}/{len(store.data)}"
        if store.tells_size:
            headers["Content-Length"] = length
        body = b"" if self.command == "HEAD" else body
        store.replies.append(len(body))
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        with contextlib.suppress(ConnectionError):
            self.wfile.write(body)

    do_HEAD = do_GET

    def log_message(self, *arguments):
        pass


@contextlib.contextmanager
def http_store():
    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.store = store = HttpStore()
    store.url = f"http://127.0.0.1:{server.server_port}/archive.rpg"
    with running(server):
        yield store


@contextlib.contextmanager
def s3_store():
    # No client may look for credentials or settings anywhere else.
    os.environ.update(
        AWS_EC2_METADATA_DISABLED="true",
        AWS_CONFIG_FILE=os.devnull,
        AWS_SHARED_CREDENTIALS_FILE=os.devnull,
    )
    import s3fs
    from moto.server import create_backend_app
    from werkzeug.serving import make_server

    store, moto = Store(), create_backend_app("s3")

    def counting(environ, start_response):
        body = b"".join(moto(environ, start_response))
        store.replies.append(len(body))
        return [body]

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = make_server("127.0.0.1", 0, counting, threaded=True)
    options = {
        "key": "testing",
        "secret": "testing",
        "endpoint_url": f"http://127.0.0.1:{server.server_port}",
        "client_kwargs": {"region_name": "eu-west-1"},
    }
    with running(server):
        fs = s3fs.S3FileSystem(skip_instance_cache=True, **options)
        fs.mkdir("bucket")
        store.url, store.options = "s3://bucket/archive.rpg", {"s3": options}
        store.put = lambda data: fs.pipe_file(store.url, data)
        yield store
