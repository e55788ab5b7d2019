from seqocr.formats import FORMATS, format_for


def test_every_ending_names_its_own_format():
    endings = {ending: name for name, form in FORMATS.items() for ending in form.suffixes}
    assert {ending: format_for(f"Book{ending.upper()}") for ending in endings} == endings
