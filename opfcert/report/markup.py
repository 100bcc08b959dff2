"""Build HTML and SVG as a tree, so that no text can become markup."""

from xml.etree.ElementTree import Element

from opfcert.report.text import printable

Child = Element | str | None


def tag(name: str, /, *children: Child, **attributes: str | float | None) -> Element:
    """An element. `class_` is the attribute `class`, `aria_label` is `aria-label`, and None is left out."""
    element = Element(name)
    for key, value in attributes.items():
        if value is not None:
            text = printable(value) if isinstance(value, str) else f"{round(value, 1):g}"
            element.set(key.rstrip("_").replace("_", "-"), text)
    for child in children:
        if isinstance(child, Element):
            element.append(child)
        elif child and len(element):
            element[-1].tail = (element[-1].tail or "") + printable(child)
        elif child:
            element.text = (element.text or "") + printable(child)
    return element


def svg(width: float, height: float, label: str, *children: Child) -> Element:
    """A drawing that shrinks with the page."""
    return tag(
        "svg", *children, viewBox=f"0 0 {width:g} {height:g}", width=width, role="img", aria_label=label
    )


def label(text: str, x: float, y: float, anchor: str = "middle") -> Element:
    return tag("text", text, x=x, y=y + 4, text_anchor=anchor)
