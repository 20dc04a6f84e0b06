"""A loopback server written for one test."""

import asyncio
import contextlib
import socket


@contextlib.asynccontextmanager
async def stream_server(handle):
    """Yield the port. Every connection is closed at the end, however late it came.

    `asyncio.start_server` leaves them open, and the warning then fails whichever test is running
    when they are collected.
    """
    loop = asyncio.get_running_loop()
    clients = {}

    async def serve(connection):
        reader, writer = await asyncio.open_connection(sock=connection)
        with contextlib.closing(writer), contextlib.suppress(OSError):
            await handle(reader, writer)

    def accept():
        with contextlib.suppress(BlockingIOError, ConnectionError):
            connection, _ = listener.accept()
            task = asyncio.create_task(serve(connection))
            clients[task] = connection
            task.add_done_callback(forget_if_served)

    def forget_if_served(task):
        if not task.cancelled() and task.exception() is None:
            del clients[task]

    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setblocking(False)
        loop.add_reader(listener, accept)
        try:
            yield listener.getsockname()[1]
        finally:
            loop.remove_reader(listener)
            left = dict(clients)
            for task in left:
                task.cancel()
            outcomes = await asyncio.gather(*left, return_exceptions=True)
            for connection in left.values():
                connection.close()
    assert not [outcome for outcome in outcomes if isinstance(outcome, Exception)]
