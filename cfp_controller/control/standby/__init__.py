"""Several controllers on etcd, of which one is active. Imported only where `etcd` is configured.

    succession.py     the life of the process: follow as a standby, take over, step down
    readiness.py      what a standby prepares, so that it takes its first order quickly
    joining.py        whose history counts, when a database meets an etcd that has one
    term_storage.py   the active one's writes, which go to etcd first
    shared_state.py   the database as etcd holds it: a manifest, and the parts that it names
    replica.py        each controller's SQLite copy of that, and how it is cut into parts
    election.py       the lease, the leader's key, and the terms that they give
    etcd.py           calls to whichever member of the cluster answers

The keys, under `etcd_prefix`:

    controllers/LEASE   each running controller's addresses, for as long as its lease lasts
    leader              the same of the active one. The revision that created it numbers the term
    serial              counts a term's writes, which exposes a late one and an etcd that has gone back
    manifest            the version of this format, and the digest of each part
    parts/DIGEST/N      a part, in chunks
"""
