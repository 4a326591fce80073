"""Find one's way in a workbook that is a ZIP archive, for what its parser does not tell."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from cfp_controller.formats.parsing.documents import load_xml


def related_parts(archive: ZipFile, book: str) -> dict[str, str]:
    """The names of the parts of an Excel workbook, such as its sheets, by the ids that `book` gives them."""
    links = load_xml(archive.read(f"xl/_rels/{book}.rels").decode("utf-8-sig"))
    targets = {link.get("Id", ""): link.get("Target", "") for link in links}
    return {key: target[1:] if target.startswith("/") else f"xl/{target}" for key, target in targets.items()}


def attribute_of(element: Element, name: str) -> str:
    """An attribute in whatever namespace."""
    return next((value for key, value in element.items() if key.rpartition("}")[2] == name), "")


def opendocument_cells(table: Element) -> Iterator[tuple[int, int, Element]]:
    """Each cell with its row and column, from 0."""
    number = 0
    for row in table.iter("table-row"):
        column = 0
        for cell in row:
            yield number, column, cell
            column += int(attribute_of(cell, "number-columns-repeated") or 1)
        number += int(attribute_of(row, "number-rows-repeated") or 1)
