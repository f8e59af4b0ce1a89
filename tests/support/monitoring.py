"""Reading a `--metrics` port, as Prometheus and a probe do."""

from contextlib import closing
from http.client import HTTPConnection

from prometheus_client.parser import text_string_to_metric_families

ANY_PORT = ["--metrics", "127.0.0.1:0"]


class Port:
    def __init__(self, address):
        self.address = address

    @classmethod
    def of(cls, running):
        return cls(running.wait_for_log("metrics")[0]["address"])

    def get(self, path):
        """The status and the text."""
        with closing(HTTPConnection(self.address, timeout=30)) as connection:
            connection.request("GET", path)
            response = connection.getresponse()
            return response.status, response.read().decode()

    def passes(self, probe):
        return self.get(probe)[0] == 200

    def value(self, name, **labels):
        """The sum of the samples of `roadtide_NAME` that have these labels, or None if none do."""
        found = [
            sample.value
            for family in text_string_to_metric_families(self.get("/metrics")[1])
            for sample in family.samples
            if sample.name == f"roadtide_{name}" and labels.items() <= sample.labels.items()
        ]
        return sum(found) if found else None
