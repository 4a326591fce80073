"""The controller: an os-ken app that deploys plans, watches the agents and reverts. It never restores.

Each part imports only those below it:

    serving/        the process, and the ways into it: gRPC, metrics, os-ken, and further servers
    standby/        several controllers on etcd, of which one is active
    seat.py         which `Controller`, if any, the process runs now
    controller.py   the one object that all of those call. It lets operations take turns
    watching/       events, status, and what the controller does unasked
    deploying/      everything that changes what an agent holds
    network/        the network as it should be, and as the agents report it
    stored/         what outlives the process

`events.py` is public: it has the os-ken events to which users' applications subscribe.
"""
