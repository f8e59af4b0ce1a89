"""A health check for an image without curl: `ready.py HOST:PORT` asks `/readyz` there."""

import sys
from http.client import HTTPConnection

if __name__ == "__main__":
    connection = HTTPConnection(sys.argv[1], timeout=5)
    try:
        connection.request("GET", "/readyz")
        response = connection.getresponse()
    except OSError as error:
        sys.exit(f"{sys.argv[1]} does not answer: {error}")
    if response.status != 200:
        sys.exit(response.read().decode())
