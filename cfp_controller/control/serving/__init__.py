"""The controller's process, and the ways into it.

server.py           starts and stops all the rest
api.py              the gRPC service of controller.proto
app.py              the os-ken application, which raises events to the user's own
metrics.py          the Prometheus metrics
metrics_server.py   their HTTP server
extensions.py       where a server of a higher layer, such as the one for T-API, plugs in
"""
