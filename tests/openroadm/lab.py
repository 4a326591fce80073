"""OpenROADM 7.1 devices on loopback: Debian's netconfd with the official models, behind an SSH server."""

import asyncio
import copy
import re
import secrets
import shutil
import signal
import subprocess
import tempfile
import threading
from importlib.util import find_spec
from pathlib import Path
from xml.sax.saxutils import escape

from emulation.processes import wait_until
from tests.standards import MISSING, OPENROADM, OPENROADM_SAMPLE

PLUG_IN = Path(__file__).parent / "netconfd"
MODULES = [
    f"org-openroadm-{name}"
    for name in (
        "device",
        "interfaces",
        "media-channel-interfaces",
        "network-media-channel-interfaces",
        "optical-transport-interfaces",
        "alarm",
    )
]
DEVICE = "http://org/openroadm/device"
NETCONF = "urn:ietf:params:xml:ns:netconf:base:1.0"
ALARM = "http://org/openroadm/alarm"
SERVER, SUBSYSTEM = "/usr/sbin/netconfd", "/usr/sbin/netconf-subsystem"


def obstacle():
    """Why the lab cannot run here, or None."""
    if not OPENROADM_SAMPLE.exists():
        return MISSING
    for need in (SERVER, "gcc", "yanglint"):
        if not shutil.which(need):
            return f"{need} is missing"
    for headers, package in (("yuma", "libyuma-dev"), ("libxml2", "libxml2-dev")):
        if not Path("/usr/include", headers).exists():
            return f"{package} is missing"
    return next(
        (f"{name} is missing" for name in ("asyncssh", "pyang", "netconf_client") if not find_spec(name)),
        None,
    )


class Lab:
    """What its devices share: the models, the plug-in that raises alarms, and the sample's configuration."""

    def __init__(self, folder):
        self.folder = folder
        _patch_models(folder / "yang")
        includes = [f"-I/usr/include/{part}" for part in ("yuma/agt", "yuma/ncx", "yuma/platform", "libxml2")]
        library = folder / "libcfp-lab.so"
        subprocess.run(
            ["gcc", "-shared", "-fPIC", "-o", library, PLUG_IN / "cfp-lab.c", *includes], check=True
        )
        self.sample = _sample_configuration()

    def add_ports(self, total):
        """Give the sample's first add and drop group this many ports in place of its four."""
        model = next(
            p for p in self.sample.iter("{*}ports") if p.findtext("{*}logical-connection-point") == "SRG1-PP1"
        )
        for number in range(5, total + 1):
            port = copy.deepcopy(model)
            port.find("{*}port-name").text = f"PP{number}"
            port.find("{*}logical-connection-point").text = f"SRG1-PP{number}"
            model.addnext(port)


def _patch_models(folder):
    """netconfd 2.13 cannot refine through a nested `uses`, and refuses a mandatory top-level container."""
    folder.mkdir()
    for model in (*OPENROADM.glob("org-*.yang"), PLUG_IN / "cfp-lab.yang"):
        shutil.copyfile(model, folder / model.name)
    file = folder / "org-openroadm-device.yang"
    path = "/org-openroadm-device/circuit-packs/circuit-pack-name"
    leaf = f'leaf circuit-pack-name {{ type leafref {{ path "{path}"; }} }}'
    text, first = re.subn(
        r"(grouping port-name \{\s*)uses circuit-pack-name;", rf"\1{leaf}", file.read_text()
    )
    text, second = re.subn(r"(container org-openroadm-device \{)", r'\1 presence "for netconfd";', text)
    assert (first, second) == (1, 1)
    file.write_text(text)


def _sample_configuration():
    """TransportPCE's sample device, less its users, its state data and the modules that we do not load."""
    from lxml import etree
    from pyang import context, repository

    models = context.Context(repository.FileRepository(str(OPENROADM), use_env=False))
    modules = [models.search_module(None, name) for name in MODULES]
    models.validate()

    def children(schema):
        for child in getattr(schema, "i_children", []):
            yield from children(child) if child.keyword in ("choice", "case") else [child]

    def prune(element, schema):
        known = {child.arg: child for child in children(schema) if child.i_config is not False}
        for child in list(element):
            if isinstance(child.tag, str) and (node := known.get(etree.QName(child).localname)):
                prune(child, node)
            else:
                element.remove(child)

    device = etree.parse(OPENROADM_SAMPLE).find("{*}org-openroadm-device")
    etree.strip_elements(device, "{*}users")
    prune(device, next(child for child in children(modules[0]) if child.arg == "org-openroadm-device"))
    # The sample names shelves without defining them, which netconfd and yanglint both refuse.
    for shelf in sorted({shelf.text for shelf in device.iter("{*}shelf")}):
        fields = f"<shelf-name>{shelf}</shelf-name><shelf-type>lab</shelf-type>"
        state = "<administrative-state>inService</administrative-state>"
        device.append(etree.fromstring(f'<shelves xmlns="{DEVICE}">{fields}{state}</shelves>'))
    return device


class Device:
    """One netconfd. It carries no light, so its only alarms are those of `set_alarm`."""

    def __init__(self, lab, datastore="running"):
        self.lab, self.datastore, self.password = lab, datastore, secrets.token_hex(8)
        self.alarms, self.process, self.admin = {}, None, None

    def __enter__(self):
        self.folder = Path(tempfile.mkdtemp(prefix="roadm"))  # Short, for it holds a Unix socket.
        self._loop = asyncio.new_event_loop()
        self._ssh = self._loop.run_until_complete(self._listen())
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        (self.folder / "password").write_text(self.password + "\n")
        try:
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.stop()
        asyncio.run_coroutine_threadsafe(self._stop_listening(), self._loop).result(30)
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()
        shutil.rmtree(self.folder)

    def options(self, **more):
        """The driver's options for this device."""
        return {
            "host": "127.0.0.1",
            "port": self.port,
            "username": "lab",
            "password_file": str(self.folder / "password"),
            "known_hosts": str(self.folder / "known_hosts"),
            "timeout_s": 30,
            "power_dbm": 1.5,
            "alarm_delay_s": 0,
            "span_loss_db": {link: {"receive": 17.5, "transmit": 17} for link in more.get("degrees", ())},
        } | more

    def start(self):
        """Boot with the sample's configuration, having forgotten all edits and alarms."""
        from lxml import etree
        from netconf_client.connect import connect_ssh
        from netconf_client.ncclient import Manager

        from cfp_controller.openroadm.session import await_first_reply

        folder, self.alarms = self.folder, {}
        sample = etree.tostring(self.lab.sample, encoding="unicode")
        (folder / "startup.xml").write_text(f'<config xmlns="{NETCONF}">{sample}</config>')
        (folder / "sock").unlink(missing_ok=True)
        flags = {
            "modpath": f"{self.lab.folder}/yang:/usr/share/yuma/modules",
            "runpath": self.lab.folder,
            "startup": folder / "startup.xml",
            "with-startup": "true",
            "target": self.datastore,
            "port": self.port,
            "ncxserver-sockname": folder / "sock",
            "superuser": "lab",
            "max-burst": 0,
            "with-url": "false",
        }
        command = [SERVER, *(f"--{flag}={value}" for flag, value in flags.items())]
        command += [f"--module={module}" for module in (*MODULES, "cfp-lab")]
        with (folder / "log").open("w") as log:
            self.process = subprocess.Popen(
                command, env={"HOME": str(folder)}, cwd=folder, stdout=log, stderr=log
            )
        wait_until(lambda: (folder / "sock").exists() or self.process.poll() is not None, 60, pause=0.02)
        assert (folder / "sock").exists(), (folder / "log").read_text()
        self.admin = Manager(connect_ssh("127.0.0.1", self.port, "lab", self.password), timeout=60)
        await_first_reply(self.admin.session)

    def stop(self):
        if self.admin:
            self.admin.session.close()
        if self.process:
            self.process.kill()
            self.process.wait()

    def hang(self, hung=True):
        self.process.send_signal(signal.SIGSTOP if hung else signal.SIGCONT)

    def set_alarm(self, resource, cause="lossOfSignal", *, raised=True, notify=True, direction="rx"):
        """`resource` is the name of an interface or a connection, a degree's number, or a pack and a port."""
        key = (resource, cause, direction)
        body = _alarm(*key, "critical" if raised else "clear")
        self.alarms.pop(key, None)
        if raised:
            self.alarms[key] = body
        listed = "".join(f"<activeAlarms>{alarm}</activeAlarms>" for alarm in self.alarms.values())
        parts = {"active": f'<active-alarm-list xmlns="{ALARM}">{listed}</active-alarm-list>'}
        if notify:
            parts["notify"] = f'<alarm-notification xmlns="{ALARM}">{body}</alarm-notification>'
        arguments = "".join(f"<{name}>{escape(part)}</{name}>" for name, part in parts.items())
        self.admin.dispatch(f'<set-alarms xmlns="urn:cfp:lab">{arguments}</set-alarms>')

    def edit(self, content):
        """Change the device as somebody else would."""
        device = f'<org-openroadm-device xmlns="{DEVICE}">{content}</org-openroadm-device>'
        self.admin.edit_config(f"<config>{device}</config>", self.datastore)

    def configuration(self):
        return self.admin.get_config().data_ele.find("{*}org-openroadm-device")

    def interfaces(self):
        return {entry.findtext("{*}name"): entry for entry in self.configuration().iterfind("{*}interface")}

    def connections(self):
        """Each as (source port, destination port, THz), worked out without the driver's code."""
        configuration = self.configuration()
        places = {
            entry.findtext("{*}name"): (
                f"{entry.findtext('{*}supporting-circuit-pack-name')} {entry.findtext('{*}supporting-port')}",
                float(entry.findtext("{*}nmc-ctp/{*}frequency", "0")),
            )
            for entry in configuration.iterfind("{*}interface")
        }
        found = []
        for entry in configuration.iterfind("{*}roadm-connections"):
            source, destination = (places[entry.findtext(f".//{{*}}{end}")] for end in ("src-if", "dst-if"))
            assert source[1] == destination[1]
            found.append((source[0], destination[0], source[1]))
        return sorted(found)

    def lint(self):
        """Hold the configuration against the models as published. Returns yanglint's complaints."""
        from lxml import etree

        file = self.folder / "running.xml"
        file.write_bytes(etree.tostring(self.configuration()))
        models = [OPENROADM / f"{module}.yang" for module in MODULES]
        result = subprocess.run(
            ["yanglint", "-t", "config", "-p", OPENROADM, *models, file], capture_output=True, text=True
        )
        return (result.stderr or "failed") if result.returncode else ""

    async def _listen(self):
        import asyncssh

        device, self._clients = self, []

        class Door(asyncssh.SSHServer):
            def connection_made(self, connection):
                device._clients.append(connection)

            def password_auth_supported(self):
                return True

            def validate_password(self, user, password):
                return (user, password) == ("lab", device.password)

        user_key, host_key = (asyncssh.generate_private_key("ssh-ed25519") for _ in range(2))
        user_key.write_private_key(self.folder / "key")
        server = await asyncssh.listen(
            "127.0.0.1",
            0,
            server_factory=Door,
            process_factory=self._serve,
            encoding=None,
            server_host_keys=[host_key],
            authorized_client_keys=asyncssh.import_authorized_keys(user_key.export_public_key().decode()),
        )
        self.port = server.get_port()
        (self.folder / "known_hosts").write_text(
            f"[127.0.0.1]:{self.port} {host_key.export_public_key().decode()}"
        )
        return server

    async def _serve(self, session):
        child = await asyncio.create_subprocess_exec(
            SUBSYSTEM,
            f"--ncxserver-sockname={self.port}@{self.folder}/sock",
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={"USER": "lab", "SSH_CONNECTION": f"127.0.0.1 1 127.0.0.1 {self.port}"},
        )
        pumps = [_pump(session.stdin, child.stdin), _pump(child.stdout, session.stdout)]
        tasks = [asyncio.create_task(pump) for pump in pumps]
        await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        for task in tasks:
            task.cancel()
        child.stdin.close()
        await asyncio.gather(child.wait(), *tasks, return_exceptions=True)
        session.exit(0)

    async def _stop_listening(self):
        self._ssh.close()
        for client in self._clients:
            client.abort()
        if others := asyncio.all_tasks() - {asyncio.current_task()}:
            await asyncio.wait(others, timeout=10)


async def _pump(source, sink):
    while data := await source.read(2**16):
        sink.write(data)


def _alarm(resource, cause, direction, severity):
    if isinstance(resource, str) and "-to-" in resource:
        kind, named = "connection", f"<connection-name>{escape(resource)}</connection-name>"
    elif isinstance(resource, str):
        kind, named = "interface", f"<interface-name>{escape(resource)}</interface-name>"
    elif isinstance(resource, int):
        kind, named = "degree", f"<degree-number>{resource}</degree-number>"
    else:
        kind, named = (
            "port",
            "<port><circuit-pack-name>{}</circuit-pack-name><port-name>{}</port-name></port>".format(
                *resource
            ),
        )
    return (
        f"<id>{escape(f'{resource} {cause} {direction}')}</id>"
        f"<resource><resource>{named}</resource><resourceType><type>{kind}</type></resourceType></resource>"
        f"<probableCause><cause>{cause}</cause><direction>{direction}</direction><location>nearEnd</location>"
        f"</probableCause><raiseTime>2026-01-01T00:00:00Z</raiseTime><severity>{severity}</severity>"
    )
