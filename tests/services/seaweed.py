"""SeaweedFS as an S3 server on loopback, with its data in a folder of the test's."""

import contextlib
import json
import os
import socket

import botocore.session
from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError

from tests.processes import kill
from tests.services.conftest import assert_on_loopback, need

BUCKET = "closes"
RIGHTS = {
    "administrator": ["Admin", "Read", "Write", "List"],
    "actuary": ["Read", "Write", "List"],
    "auditor": ["Read", "List"],
}
PARTS = ("master", "volume", "filer", "s3")


class Seaweed:
    """One `weed server`, which can be killed and started again on the same ports and data."""

    def __init__(self, processes):
        need("weed", "ss")
        self.processes, folder = processes, processes.folder
        options = [f"-{part}.port{kind}" for part in PARTS for kind in ("", ".grpc")]
        with contextlib.ExitStack() as taken:  # all at once, so that they differ
            sockets = [taken.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in options]
            ports = dict(zip(options, (each.getsockname()[1] for each in sockets), strict=True))
        self.endpoint = f"http://127.0.0.1:{ports['-s3.port']}"
        identities = [
            {"name": name, "credentials": [_keys(name)], "actions": rights}
            for name, rights in RIGHTS.items()
        ]
        (folder / "s3.json").write_text(json.dumps({"identities": identities}))
        (folder / "data").mkdir()
        self.command = [
            "weed", f"-logdir={folder}", "server", "-dir=data", "-ip=127.0.0.1",
            "-ip.bind=127.0.0.1", "-master.telemetry=false", "-master.volumeSizeLimitMB=256",
            "-master.electionTimeout=1s", "-volume.max=32", "-volume.minFreeSpace=100MiB",
            "-filer", "-filer.localSocket=filer.sock", "-s3", "-s3.config=s3.json",
            "-s3.localSocket=s3.sock", "-s3.port.iceberg=0",
            *(f"{option}={port}" for option, port in ports.items()),
        ]  # fmt: skip
        keys = _keys("administrator")
        self.client = botocore.session.Session().create_client(
            "s3", "us-east-1", endpoint_url=self.endpoint,
            aws_access_key_id=keys["accessKey"], aws_secret_access_key=keys["secretKey"],
            config=Config(proxies={}, retries={"total_max_attempts": 1}),
        )  # fmt: skip
        self.start()

    def start(self):
        """Start the server, and wait until it can store a file."""
        self.process = self.processes.start(*self.command, HOME=str(self.processes.folder))
        self.process.reaches(self._stores)
        assert_on_loopback([self.process.pid])

    def kill(self):
        kill(self.process)

    def environment(self, who="actuary"):
        """All that a client needs, so that it looks nowhere else."""
        return {
            "AWS_ENDPOINT_URL": self.endpoint,
            "AWS_ACCESS_KEY_ID": _keys(who)["accessKey"],
            "AWS_SECRET_ACCESS_KEY": _keys(who)["secretKey"],
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_CONFIG_FILE": os.devnull,
            "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        }

    def names(self, prefix):
        pages = self.client.get_paginator("list_objects_v2").paginate(Bucket=BUCKET, Prefix=prefix)
        return [each["Key"] for page in pages for each in page.get("Contents", ())]

    def download(self, prefix, folder):
        """A copy on disk of the store at this prefix, without its leases."""
        for key in self.names(f"{prefix}/"):
            if "/locks/" not in key:
                file = folder / key.removeprefix(f"{prefix}/")
                file.parent.mkdir(parents=True, exist_ok=True)
                file.write_bytes(self.client.get_object(Bucket=BUCKET, Key=key)["Body"].read())
        return folder

    def _stores(self):
        with contextlib.suppress(BotoCoreError, ClientError):
            if not self.client.list_buckets()["Buckets"]:
                self.client.create_bucket(Bucket=BUCKET)
            return self.client.put_object(Bucket=BUCKET, Key="ready", Body=b"yes")


def _keys(who):
    return {"accessKey": f"dummy-{who}", "secretKey": f"dummy-secret-of-{who}"}
