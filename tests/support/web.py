"""The HTTP server, in a thread of the test's process."""

from contextlib import contextmanager
from threading import Event, Thread

from roadtide._listen import address_of, listen
from roadtide.services.serve._serve import ServeOptions
from roadtide.services.serve._tally import Tally
from roadtide.web._server import answer_http


@contextmanager
def serving(name, address="127.0.0.1:0", max_staleness=None):
    """Serve a name's snapshots, and yield the URL, without a slash at its end."""
    stop = Event()
    options = ServeOptions(name, max_staleness=max_staleness)
    with listen(address, "--http") as listener:
        thread = Thread(target=answer_http, args=[options, listener, Tally(), stop])
        url = f"http://{address_of(listener)}"
        thread.start()
        try:
            yield url
        finally:
            stop.set()
            thread.join()
