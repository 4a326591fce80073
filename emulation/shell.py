"""A shell over a testbed, in Mininet's vocabulary."""

import inspect
import math
import signal
import subprocess
import time
from collections.abc import Callable, Iterable
from contextlib import suppress

from cfp_controller.model.errors import CfpError, InputError
from cfp_controller.model.failure import Failure
from cfp_controller.model.plan import Lightpath, wholes_of
from cfp_controller.model.text import counted, did_you_mean, some, with_circuits
from cfp_controller.rpc.agent_client import AgentClient
from emulation.fabric import require_known
from emulation.failures import links_failure, node_failure, risk_failure
from emulation.routing import two_way_pairs
from emulation.testbed import Testbed
from emulation.words import Vocabulary, bounded

HELP = """\
nodes                the nodes, and their hosts' addresses
links                the links, and which are down
lightpaths           the lightpaths, and the routes that their light takes now
link A B down|up     cut or repair the links between two nodes; `link ID down|up` takes just one
links ID ID down|up  cut or repair these links at once
risk ID down|up      cut or repair all the links of a risk group, such as a duct; `risks` lists them
node A down|up       take the power from a node, or give it back
revert               return the traffic of repaired links to its working routes
pingall              ping between all nodes that have a lightpath each way
A COMMAND [&]        run a program on A's host, as in `A ping B`; a node's name stands for its address
table A              a node's cross-connects now, and its rules
trace LIGHTPATH      the route that its light takes now
sleep SECONDS        wait
exit                 end the emulation"""


class Shell:
    def __init__(self, net: Testbed, say: Callable[..., None]) -> None:
        self.ok = True
        """False once a cut was not restored, a ping went unanswered, or a program failed."""
        self._net, self._say = net, say
        self._nodes = Vocabulary(net.agents)
        self._interactive = False
        self._commands: dict[str, Callable[..., None]] = {
            "nodes": self._list_nodes,
            "links": self._links,
            "risks": self._list_risks,
            "risk": self._risk,
            "duct": self._risk,
            "node": self._power,
            "lightpaths": self._list_lightpaths,
            "link": self._link,
            "revert": self._revert,
            "pingall": self._ping_all,
            "table": self._table,
            "trace": self._trace,
            "sleep": self._sleep,
            "help": lambda: say(*HELP.split("\n")),
        }

    def run_script(self, lines: Iterable[str]) -> None:
        """Stops at the first line that cannot be carried out."""
        for number, line in enumerate(lines, 1):
            try:
                if not self._execute(line):
                    return
            except InputError as error:
                raise InputError(str(error), file="standard input", place=f"line {number}") from None

    def interact(self, complain: Callable[[str], None]) -> None:
        self._interactive = True
        with suppress(ImportError):
            import readline  # noqa: F401 - gives `input` a history and line editing
        while True:
            try:
                if not self._execute(input("cfp> ")):
                    return
            except CfpError as error:
                complain(str(error))
            except KeyboardInterrupt:
                self._say("")
            except EOFError:
                return self._say("")

    def _execute(self, line: str) -> bool:
        """Whether to go on."""
        if not line.strip() or line.lstrip().startswith("#"):
            return True
        name, *arguments = self._nodes.split(line)
        if name in ("exit", "quit"):
            return False
        if command := self._commands.get(name):
            if not _takes(command, arguments):
                raise _usage(name)
            command(*arguments)
        elif node := self._nodes.find(name.removeprefix("@")) or self._nodes.find(name):
            self._run_on(node, arguments)
        else:
            fitting = [word for word, known in self._commands.items() if _takes(known, arguments)]
            hint = did_you_mean(name, [*fitting, *self._net.agents]) or did_you_mean(name, self._commands)
            raise InputError(f"{name!r} is neither a command nor a node{hint or '; try `help`'}")
        return True

    def _node(self, word: str) -> str:
        return self._nodes.find(word) or require_known(word, self._net.agents, "node")

    def _list_nodes(self) -> None:
        for node in self._net.agents:
            line = f"{node}  {self._net.address(node)}" if self._net.fabric == "kernel" else node
            self._say(f"{line} (down)" if node in self._net.nodes_down else line)

    def _list_risks(self) -> None:
        risks = [f"{risk.id}: {', '.join(risk.links)}" for risk in self._net.plan.risks]
        self._say(*risks or ["the plan has no risk groups"])

    def _list_links(self) -> None:
        for link in self._net.plan.links:
            self._say(
                f"{link.id}: {link.a} <-> {link.b} ({'down' if link.id in self._net.links_down else 'up'})"
            )

    def _list_lightpaths(self) -> None:
        self._say_routes(self._net.plan.lightpaths)

    def _link(self, *words: str) -> None:
        names, down = _names_and_state("link", words)
        plan = self._net.plan
        ids = Vocabulary(link.id for link in plan.links)
        if link_id := ids.find(" ".join(names)):
            links = [link_id]
        elif not all(map(self._nodes.find, names)) and all(map(ids.find, ids.join(names))):
            return self._links(*words)
        elif len(names) != 2:
            links = [" ".join(names)]
        else:
            a, b = map(self._node, names)
            if not (links := [link.id for link in plan.links if {link.a, link.b} == {a, b}]):
                raise InputError(f"no link joins {a!r} and {b!r}")
        for link in links:
            self._set(f"link {link} is", links_failure(plan, [link]), down)

    def _links(self, *words: str) -> None:
        if not words:
            return self._list_links()
        names, down = _names_and_state("links ID", words)
        plan = self._net.plan
        ids = Vocabulary(link.id for link in plan.links)
        failure = links_failure(plan, (ids.find(name) or name for name in ids.join(names)))
        self._set(f"links {', '.join(failure.links)} are", failure, down)

    def _risk(self, *words: str) -> None:
        names, down = _names_and_state("risk", words)
        plan, name = self._net.plan, " ".join(names)
        failure = risk_failure(plan, Vocabulary(risk.id for risk in plan.risks).find(name) or name)
        self._set(f"risk {failure.name} is", failure, down)

    def _power(self, word: str, *more: str) -> None:
        names, down = _names_and_state("node", (word, *more))
        node = self._node(" ".join(names))
        self._set(f"node {node} is", node_failure(self._net.plan, node), down)

    def _set(self, subject: str, failure: Failure, down: bool) -> None:
        if down:
            return self._fail(subject, failure)
        self._net.repair(failure)
        if dark := sorted(self._net.links_down.intersection(failure.links)):
            self._say(f"{subject} repaired, but another failure keeps {some(dark)} down")
        else:
            self._say(f"{subject} up; traffic stays where it is until `revert`")

    def _fail(self, subject: str, failure: Failure) -> None:
        result = self._net.fail(failure)
        self.ok &= result.ok
        restored = sum(flow.delivering for flow in result.flows)
        outage = f"{result.worst_outage_ms:.1f} ms"
        if result.modelled_outage_ms:
            outage += f" measured and {max(result.modelled_outage_ms.values()):.1f} ms modelled"
        self._say(
            f"{subject} down: {restored} of {counted(len(result.flows), 'lightpath')} restored, "
            f"worst outage {outage}, {result.misdelivered} frames misdelivered"
        )
        if result.lost:
            excuse = " (unprotected against this)" if result.restored else ""
            self._say(f"lost: {some(result.lost, 20)}{excuse}")
        switched = [flow.lightpath for flow in result.flows if flow.delivering]
        for fate, names in (("switched", switched), ("lost", result.lost)):
            if circuits := [circuit for name in names for circuit in result.circuits.get(name, ())]:
                self._say(f"circuits {fate}: {some(circuits, 20)}")

    def _revert(self) -> None:
        self._net.revert()
        down = ", ".join(sorted(self._net.links_down))
        self._say(f"reverted; still down: {down}" if down else "every lightpath is on its working route")

    def _ping_all(self) -> None:
        if self._net.fabric == "kernel":
            answered = self._net.ping_all()
        else:
            self._say("the udp fabric has no hosts, so these are its numbered frames")
            answered = self._reached_by_probes()
        if not answered:
            return self._say("no two nodes have a lightpath each way")
        for source in dict.fromkeys(source for source, _ in answered):
            self._say(
                f"{source} -> " + " ".join(b if ok else "X" for (a, b), ok in answered.items() if a == source)
            )
        received, sent = sum(answered.values()), len(answered)
        self._say(
            f"*** Results: {math.ceil(100 * (sent - received) / sent)}% dropped ({received}/{sent} received)"
        )
        self.ok &= received == sent

    def _reached_by_probes(self) -> dict[tuple[str, str], bool]:
        flows = self._net.measure().read()
        reached = {
            (segments[0].source, segments[-1].destination)
            for segments in wholes_of(self._net.plan).values()
            if all(flows[segment.id].delivering for segment in segments)
        }
        return {(a, b): {(a, b), (b, a)} <= reached for a, b in two_way_pairs(self._net.plan)}

    def _table(self, word: str) -> None:
        if (node := self._node(word)) in self._net.nodes_down:
            raise CfpError(f"node {node} is down")
        with AgentClient(self._net.agents[node].address, node) as agent:
            state = agent.read()
        self._say(f"node {node}", "  now")
        self._say(*(f"    {source} -> {output}" for output, source in self._net.connections(node).items()))
        for rule in state.table.rules if state.table else ():
            latched = " (latched)" if rule.when in state.status.latched else ""
            self._say(f"  when {rule.when}{latched}", *(f"    {entry}" for entry in rule.connect))

    def _trace(self, word: str, *more: str) -> None:
        name = " ".join((word, *more))
        lightpaths = {lightpath.id: [lightpath] for lightpath in self._net.plan.lightpaths}
        lightpaths |= wholes_of(self._net.plan)
        found = Vocabulary(lightpaths).find(name) or require_known(name, lightpaths, "lightpath")
        self._say_routes(lightpaths[found])

    def _say_routes(self, lightpaths: Iterable[Lightpath]) -> None:
        diverted = self._net.diverted()
        for lightpath in lightpaths:
            nodes = self._net.trace(lightpath.id)
            state = "on protection" if lightpath.id in diverted else "working route"
            name = with_circuits(lightpath.id, lightpath.circuits)
            self._say(f"{name}: " + (f"{' > '.join(nodes)} ({state})" if nodes else "lost"))

    def _sleep(self, seconds: str) -> None:
        try:
            time.sleep(float(seconds))
        except (ValueError, OverflowError):
            raise _usage("sleep") from None

    def _run_on(self, node: str, words: list[str]) -> None:
        background = words[-1:] == ["&"]
        command = words[:-1] if background else words
        if not command:
            raise _usage("A")
        hosts = {i: self._nodes.host_meant(command, i) for i in range(1, len(command))}
        command = [self._net.address(h) if (h := hosts.get(i)) else word for i, word in enumerate(command)]
        process = self._net.popen(node, command if background or self._interactive else bounded(command))
        if background:
            return
        try:
            self.ok &= process.wait() == 0
        except KeyboardInterrupt:  # The terminal sends it to us alone.
            process.send_signal(signal.SIGINT)
            with suppress(subprocess.TimeoutExpired):
                process.wait(timeout=2)
            process.kill()
            raise


def _takes(command: Callable[..., None], arguments: list[str]) -> bool:
    try:
        inspect.signature(command).bind(*arguments)
    except TypeError:
        return False
    return True


def _names_and_state(command: str, words: tuple[str, ...]) -> tuple[tuple[str, ...], bool]:
    """The words before `down` or `up`, and whether it is `down`."""
    if len(words) < 2 or words[-1] not in ("up", "down"):
        raise _usage(command)
    return words[:-1], words[-1] == "down"


def _usage(command: str) -> InputError:
    line = next((line for line in HELP.split("\n") if line.startswith(f"{command} ")), command)
    return InputError(f"usage: {line.split('  ')[0]}")
