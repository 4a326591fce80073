"""What an export has written."""

import csv
import json
from typing import NamedTuple


class Answer(NamedTuple):
    elements: list[str]
    slots: set[tuple[int, int]]
    gsnr_db: float


def rows_of(file):
    with file.open(encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream))


def gnpy_answers(folder, service_file):
    """What `gnpy-path-request` has answered, by request: None if blocked, else its hops, slots and GSNR."""
    document = json.loads((folder / f"answer-{service_file}").read_text())
    answers = {}
    for response in document.get("gnpy-path-computation:responses", document)["response"]:
        answer = None
        if "no-path" not in response:
            properties = response["path-properties"]
            objects = [each["path-route-object"] for each in properties["path-route-objects"]]
            metrics = {
                m["metric-type"].split(":")[-1]: m["accumulative-value"] for m in properties["path-metric"]
            }
            answer = Answer(
                [each["num-unnum-hop"]["node-id"] for each in objects if "num-unnum-hop" in each],
                {(slot["N"], slot["M"]) for each in objects for slot in each.get("label-hop", ())},
                float(metrics["lowest_SNR-0.1nm"]),
            )
        answers |= dict.fromkeys(response["response-id"].split(" | "), answer)
    return answers


def run_gnpy(folder):
    """In this process, which spares each service file the seconds that GNPy takes to load."""
    from gnpy.tools.cli_examples import path_requests_run

    amplifiers = list(folder.glob("amplifier-*.json"))
    answers = {}
    for file in folder.glob("services*.json"):
        arguments = [folder / "network.json", file, "-e", folder / "equipment.json"]
        arguments += [
            "-o",
            folder / f"answer-{file.name}",
            *["--extra-config"] * bool(amplifiers),
            *amplifiers,
        ]
        path_requests_run(list(map(str, arguments)))
        answers |= gnpy_answers(folder, file.name)
    return answers


def assert_lit_as_listed(folder, answers):
    """No request is blocked, and each has the route and the slot that `requests.csv` gives it."""
    rows = rows_of(folder / "requests.csv")
    assert {row["Request"] for row in rows} == answers.keys()
    assert [name for name, answer in answers.items() if answer is None] == []
    for row in rows:
        answer = answers[row["Request"]]
        nodes = [uid[len("roadm ") :] for uid in answer.elements if uid.startswith("roadm")]
        assert row["Route"].split(" > ") in (nodes, nodes[::-1])
        if row["N"]:
            assert (int(row["N"]), int(row["M"])) in answer.slots
    return rows
