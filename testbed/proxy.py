"""A TCP proxy to a server on loopback, which a test can cut and heal."""

import asyncio
import socket
import struct
import threading
from contextlib import suppress

_HOST = "127.0.0.1"
_RESET_ON_CLOSE = struct.pack("ii", 1, 0)


class Proxy:
    """It forwards from `port` to `server_port` while it is entered. Port 0 picks a free one."""

    def __init__(self, server_port, port=0):
        self.server_port, self.port = server_port, port
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._flowing, self._resetting = asyncio.Event(), False
        self._flowing.set()
        self._writers, self._connections = set(), set()

    def __enter__(self):
        listening = asyncio.start_server(self._connect, _HOST, self.port)
        self._server = self._loop.run_until_complete(listening)
        self.port = self._server.sockets[0].getsockname()[1]
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._call(self._close())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    @property
    def connections(self):
        return len(self._connections)

    def reset(self):
        """Reset every connection at both ends, and each new one until `heal`."""
        self._call(self._switch(resetting=True))

    def silence(self):
        """Pass nothing on until `heal`, not even the end of a connection.

        What was sent meanwhile then arrives late, as it does when a split network is joined again.
        The kernel still acknowledges it, so TCP's own time-outs do not help either end.
        """
        self._call(self._switch(silent=True))

    def heal(self):
        self._call(self._switch())

    def _call(self, coroutine):
        asyncio.run_coroutine_threadsafe(coroutine, self._loop).result()

    async def _switch(self, resetting=False, silent=False):
        self._resetting = resetting
        if resetting:
            for writer in self._writers:
                _reset(writer)
        if silent:
            self._flowing.clear()
        else:
            self._flowing.set()

    async def _close(self):
        self._server.close()
        await self._switch(resetting=True)
        await asyncio.gather(*self._connections)

    async def _connect(self, from_client, to_client):
        task, writers = asyncio.current_task(), [to_client]
        self._connections.add(task)
        try:
            await self._flowing.wait()
            if not self._resetting:
                from_server, to_server = await asyncio.open_connection(_HOST, self.server_port)
                writers.append(to_server)
            if not self._resetting:  # it may have begun while the server was answering
                self._writers.update(writers)
                directions = self._pass(from_client, to_server), self._pass(from_server, to_client)
                await asyncio.gather(*directions)
        except OSError:
            pass  # the server is down, which its client learns from the reset
        finally:
            for writer in writers:
                if not writer.is_closing():
                    _reset(writer)
            self._writers.difference_update(writers)
            self._connections.remove(task)

    async def _pass(self, reader, writer):
        with suppress(OSError):
            while data := await reader.read(1 << 16):
                await self._flowing.wait()
                writer.write(data)
                await writer.drain()
        await self._flowing.wait()
        writer.close()


def _reset(writer):
    with suppress(OSError):  # it may be closed already
        connection = writer.get_extra_info("socket")
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _RESET_ON_CLOSE)
        writer.transport.abort()
