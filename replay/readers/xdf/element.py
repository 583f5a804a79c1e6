"""Lets the code that describes a live stream read a header from a file."""

from xml.etree import ElementTree


class Element:
    """An XML element with the methods of pylsl's. `siblings` begins with the element itself."""

    def __init__(self, siblings: list[ElementTree.Element]) -> None:
        self.siblings = siblings

    def empty(self) -> bool:
        return not self.siblings

    def name(self) -> str:
        return self.siblings[0].tag if self.siblings else ""

    def first_child(self) -> "Element":
        return Element(list(self.siblings[0]) if self.siblings else [])

    def next_sibling(self) -> "Element":
        return Element(self.siblings[1:])

    def child(self, name: str) -> "Element":
        return Element([child for child in self.first_child().siblings if child.tag == name])

    def desc(self) -> "Element":
        return self.child("desc")

    def child_value(self, name: str | None = None) -> str:
        node = self.child(name) if name else self
        return (node.siblings[0].text or "") if node.siblings else ""
