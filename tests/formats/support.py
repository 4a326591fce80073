"""Samples, and ways to compare what was read."""

import json
import zipfile
from xml.sax.saxutils import escape

from tests.support import DATA

SAMPLES = DATA / "formats"
EXPORTS = DATA / "exports"
AWKWARD = DATA / "awkward"
TRIANGLE = [("Genève", "Lyon", 150.5), ("Genève", "Turin", 255), ("Lyon", "Turin", 1310)]
TRAFFIC = {("Lyon", "Turin", 1150.5), ("Genève", "Lyon", 40), ("Turin", "Genève", 100)}
_SCHEMAS = "http://schemas.openxmlformats.org"


def spans(network):
    return sorted(((*sorted((link.a, link.b)), link.km) for link in network.links), key=str)


def traffic(network):
    return {(flow.source, flow.destination, flow.gbps) for flow in network.traffic}


def lightpaths(network):
    return {(demand.source, demand.destination, demand.lightpaths) for demand in network.demands}


def mentions(remarks, words):
    return any(words in remark for remark in remarks)


def groups(network):
    return {risk.id: set(risk.links) for risk in network.risks}


def feature(kind, coordinates, **properties):
    return {
        "type": "Feature",
        "properties": properties,
        "geometry": {"type": kind, "coordinates": coordinates},
    }


def collection(*features):
    return json.dumps({"type": "FeatureCollection", "features": features})


def write_workbook(path, merged=(), **sheets):
    """A sheet is a list of rows, or the XML of its rows. `merged` has ranges of the first sheet."""
    relations = f"{_SCHEMAS}/officeDocument/2006/relationships"
    listed = "".join(f'<sheet name="{name}" sheetId="{i}" r:id="r{i}"/>' for i, name in enumerate(sheets, 1))
    targets = {f"r{i}": ("worksheet", f"worksheets/sheet{i}.xml") for i in range(1, len(sheets) + 1)}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for part, entries in {
            "_rels/.rels": {"r0": ("officeDocument", "xl/workbook.xml")},
            "xl/_rels/workbook.xml.rels": targets,
        }.items():
            body = "".join(
                f'<Relationship Id="{key}" Type="{relations}/{kind}" Target="{target}"/>'
                for key, (kind, target) in entries.items()
            )
            namespace = f"{_SCHEMAS}/package/2006/relationships"
            archive.writestr(part, f'<Relationships xmlns="{namespace}">{body}</Relationships>')
        main = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main" xmlns:r="{relations}"'
        archive.writestr("xl/workbook.xml", f"<workbook {main}><sheets>{listed}</sheets></workbook>")
        for i, rows in enumerate(sheets.values(), 1):
            data = rows if isinstance(rows, str) else "".join(_row(*row) for row in enumerate(rows, 1))
            ranges = "".join(f'<mergeCell ref="{cells}"/>' for cells in merged if i == 1)
            ranges = ranges and f"<mergeCells>{ranges}</mergeCells>"
            sheet = f"<worksheet {main}><sheetData>{data}</sheetData>{ranges}</worksheet>"
            archive.writestr(f"xl/worksheets/sheet{i}.xml", sheet)
    return path


def _row(number, cells):
    xml = "".join(
        f'<c r="{chr(65 + i)}{number}" t="inlineStr"><is><t>{escape(cell)}</t></is></c>'
        if isinstance(cell, str)
        else f'<c r="{chr(65 + i)}{number}"><v>{cell}</v></c>'
        for i, cell in enumerate(cells)
        if cell != ""
    )
    return f'<row r="{number}">{xml}</row>'
