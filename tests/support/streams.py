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
            clients[asyncio.create_task(serve(connection))] = connection

    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setblocking(False)
        loop.add_reader(listener, accept)
        try:
            yield listener.getsockname()[1]
        finally:
            loop.remove_reader(listener)
            for task in clients:
                task.cancel()
            outcomes = await asyncio.gather(*clients, return_exceptions=True)
            for connection in clients.values():
                connection.close()
    assert not [outcome for outcome in outcomes if isinstance(outcome, Exception)]
