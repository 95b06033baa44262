"""Driving the web page, and reading its figures."""

import re

from playwright.sync_api import expect

expect.set_options(timeout=30_000)


def visit(page, url, view=""):
    page.goto("about:blank")
    page.goto(f"{url}/atlas/index.html{view and f'#{view}'}")
    settle(page)


def settle(page):
    expect(page.locator("#cell")).to_have_attribute("aria-busy", "false")


def numbers(text):
    found = re.findall(r"(?<![\w.])-?\d[\d,]*\.?\d*", text.replace("−", "-"))
    return [float(each.replace(",", "").rstrip(".")) for each in found]


def fact(page, name, panel="resource"):
    return numbers(page.locator(f'#{panel} dt:text-is("{name}") + dd').inner_text())


def copied_cell(page):
    """What the page's own lines of Python give."""
    page.click("#copy")
    expect(page.locator("#copy")).to_have_text("Copied")
    names = {}
    exec(page.evaluate("navigator.clipboard.readText()"), names)
    return names["atlas"], names["cell"]


def chosen(page):
    """The indexes of the chosen cell, from the page's Python."""
    found = re.findall(r"(\w+)=(\d+)", page.text_content("#python").rpartition(".isel")[2])
    return {dim: int(index) for dim, index in found}


def click(page, canvas, across, down):
    box = page.locator(canvas).bounding_box()
    page.click(canvas, position={"x": across(box["width"]), "y": down(box["height"])})
    settle(page)


def choose(page, control, value):
    page.select_option(control, value)
    settle(page)


def press(page, control, key):
    page.press(control, key)
    settle(page)
