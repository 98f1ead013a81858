"""Usage: open_pages.py HOST PORT. For a minute, asks what ten open pages ask, and stalls one."""

import http.client
import json
import socket
import sys
import threading
import time

HOST, PORT = sys.argv[1], int(sys.argv[2])


def page():
    connection = http.client.HTTPConnection(HOST, PORT)
    for turn in range(150):
        for request in [{"status": {}}, {"results": {}}] + [{"view": {}}] * (turn % 3 == 0):
            connection.request("POST", "/ask", json.dumps(request),
                               {"Content-Type": "application/json"})
            connection.getresponse().read()
        time.sleep(0.4)


with socket.create_connection((HOST, PORT)) as stalled:
    stalled.sendall(f"GET /page.js HTTP/1.1\r\nHost: {HOST}\r\n\r\n".encode() * 100)
    pages = [threading.Thread(target=page) for _ in range(9)]
    for thread in pages:
        thread.start()
    print("open", file=sys.stderr, flush=True)
    for thread in pages:
        thread.join()
