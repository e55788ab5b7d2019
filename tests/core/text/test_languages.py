import pytest

from seqocr.core.text.languages import checked_tag, language_tagged, main_language
from seqocr.errors import ConfigError

SENTENCES = {
    "ur": "یہ کتاب بہت اچھی ہے اور سب نے پڑھی",
    "ar": "ذهب الولد إلى المدرسة في الصباح",
    "fa": "این کتاب خوب است و من آن را خواندم",
    "sd": "سنڌي ٻولي ڏاڍي مٺي آهي",
    "ps": "زه په ښوونځي کې پښتو لولم",
    "zgh": "ⵜⴰⵎⴰⵣⵉⵖⵜ ⵜⴳⴰ ⵜⵓⵜⵍⴰⵢⵜ",
    "fr": "Le livre est sur la table",
    "en": "The book is on the table",
    "und-Latn": "Azul fellawen",
    "und": "Это книга",
}


@pytest.mark.parametrize(("tag", "text"), SENTENCES.items())
def test_a_sentence_tells_its_language(tag, text):
    assert main_language([text]).tag == tag


@pytest.mark.parametrize("tag", ["ar", "fa"])
def test_so_it_does_in_the_letters_that_an_urdu_model_writes(tag):
    assert main_language([SENTENCES[tag].translate(str.maketrans("يكهةى", "یکہۃی"))]).tag == tag


@pytest.mark.parametrize("tag", ["ur", "ar", "fa", "sd", "ps"])
def test_the_whole_arabic_script_keeps_its_released_name(tag):
    assert main_language([SENTENCES[tag]]).script.name == "urdu"


@pytest.mark.parametrize(
    ("given", "tag"), [("Arabic", "ar"), ("UR", "ur"), ("ur_PK", "ur-PK"), ("shi-Tfng", "shi-Tfng")]
)
def test_tags_as_people_type_them(given, tag):
    assert checked_tag(given) == tag


def test_a_region_does_not_change_the_language():
    assert language_tagged("ar-MA").name == "Arabic"


def test_what_is_no_tag_is_refused():
    with pytest.raises(ConfigError, match="BCP 47"):
        checked_tag("klingon please")
