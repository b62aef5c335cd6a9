"""XML, without the features that let a small file take all memory or open other files."""

from xml.etree.ElementTree import Element, ParseError, TreeBuilder

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from quayflow.errors import InputError
from quayflow.formats.files.source import Source
from quayflow.instances import limits


class _ShallowBuilder(TreeBuilder):
    depth = 0

    def start(self, tag: str, attributes: dict[str, str]) -> Element:
        self.depth += 1
        if self.depth > limits.XML_DEPTH:
            raise InputError(f"its elements are nested more than {limits.XML_DEPTH} deep")
        return super().start(tag, attributes)

    def end(self, tag: str) -> Element:
        self.depth -= 1
        return super().end(tag)


def parse_xml(source: Source) -> Element:
    limits.require_at_most(limits.ELEMENTS, source.data.count(b"<") - source.data.count(b"</"), "elements")
    parser = DefusedXMLParser(target=_ShallowBuilder())
    try:
        parser.feed(source.text.lstrip())
        return parser.close()
    except DefusedXmlException:
        raise InputError("it declares XML entities, which we do not expand") from None
    except ParseError as error:
        raise InputError(f"not valid XML: {error}") from None


def local_name(element: Element) -> str:
    """The tag without its namespace."""
    return element.tag.rpartition("}")[2]
