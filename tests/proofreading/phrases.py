"""The English of the proofreading page, gathered from its markup and its scripts."""

import re

import lxml.html

from tests.support import ROOT

STATIC = ROOT / "seqocr" / "proofreading" / "static"


def phrases():
    page = lxml.html.parse(STATIC / "index.html")
    shown = "//body//text()[not(ancestor::*[@translate='no'])]"
    named = "//@aria-label | //@placeholder | //@alt | //@title"
    found = [text.strip() for text in page.xpath(f"{shown} | {named}")]
    for script in sorted(STATIC.rglob("*.js")):
        found += re.findall(r'\b(?:t|phrase)\(\s*"([^"]+)"', script.read_text("utf-8"))
    return list(dict.fromkeys(filter(None, found)))
