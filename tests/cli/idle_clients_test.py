"""Clients that hold a connection open between calls."""

import socket
import time
import unittest

from harness import ServedTest

PREFACE = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"
SETTINGS, PING, ACK = 4, 6, 1


def frame(kind, flags=0, payload=b""):
    """One of HTTP/2's that belongs to no stream."""
    return len(payload).to_bytes(3, "big") + bytes([kind, flags]) + bytes(4) + payload


class IdleClients(ServedTest):
    def connect(self):
        host, port = self.address.split(":")
        link = self.enterContext(socket.create_connection((host, int(port)), timeout=120))
        link.sendall(PREFACE + frame(SETTINGS))
        heard = link.recv(4096)
        link.sendall(frame(SETTINGS, ACK))
        return link, heard

    def test_a_flood_of_pings_ends_the_connection(self):
        link, heard = self.connect()
        link.sendall(frame(PING, 0, bytes(8)) * 4_100)
        while b"too_many_pings" not in heard:
            more = link.recv(1 << 16)
            self.assertTrue(more, "the server hung up without saying why")
            heard += more

    def test_a_client_without_calls_need_not_read_and_may_ping(self):
        link, heard = self.connect()
        time.sleep(55)  # Longer than the server takes to drop a silent client that has a call.
        for number in range(10):
            payload = number.to_bytes(8, "big")
            link.sendall(frame(PING, 0, payload))
            while frame(PING, ACK, payload) not in heard:
                more = link.recv(4096)
                self.assertTrue(more, f"the server hung up before ping {number}")
                heard += more


if __name__ == "__main__":
    unittest.main()
