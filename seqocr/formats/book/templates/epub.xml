{% macro container() %}
<?xml version="1.0" encoding="UTF-8"?>
<container version="1.0" xmlns="urn:oasis:names:tc:opendocument:xmlns:container">
<rootfiles><rootfile full-path="book/package.opf" media-type="application/oebps-package+xml"/></rootfiles>
</container>
{% endmacro %}

{% macro package(book, identifier, now, chapters, figures, fonts) %}
<?xml version="1.0" encoding="UTF-8"?>
<package xmlns="http://www.idpf.org/2007/opf" version="3.0" unique-identifier="identifier" xml:lang="{{ book.language | xml }}" dir="{{ book.direction }}">
<metadata xmlns:dc="http://purl.org/dc/elements/1.1/">
<dc:identifier id="identifier">urn:uuid:{{ identifier }}</dc:identifier>
<dc:title>{{ book.title | xml }}</dc:title>
{% if book.author %}
<dc:creator>{{ book.author | xml }}</dc:creator>
{% endif %}
<dc:language>{{ book.language | xml }}</dc:language>
<meta property="dcterms:modified">{{ now }}</meta>
{% if book.cover %}
<meta name="cover" content="cover-image"/>
{% endif %}
</metadata>
<manifest>
<item id="navigation" href="navigation.xhtml" media-type="application/xhtml+xml" properties="nav"/>
<item id="style" href="style.css" media-type="text/css"/>
{% for name in chapters %}
<item id="text-{{ loop.index }}" href="{{ name }}" media-type="application/xhtml+xml"/>
{% endfor %}
{% for name in figures %}
<item id="figure-{{ loop.index }}" href="{{ name }}" media-type="image/jpeg"/>
{% endfor %}
{% for font in fonts %}
<item id="font-{{ loop.index }}" href="{{ font.file }}" media-type="font/ttf"/>
{% endfor %}
{% if book.cover %}
<item id="cover-image" href="cover.jpg" media-type="image/jpeg" properties="cover-image"/>
<item id="cover" href="cover.xhtml" media-type="application/xhtml+xml"/>
{% endif %}
</manifest>
<spine page-progression-direction="{{ book.direction }}">
{% if book.cover %}
<itemref idref="cover"/>
{% endif %}
{% for name in chapters %}
<itemref idref="text-{{ loop.index }}"/>
{% endfor %}
</spine>
</package>
{% endmacro %}

{% macro chapter(book, body) %}
<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE html>
<html xmlns="http://www.w3.org/1999/xhtml" xmlns:epub="http://www.idpf.org/2007/ops" lang="{{ book.language | xml }}" xml:lang="{{ book.language | xml }}" dir="{{ book.direction }}">
<head><title>{{ book.title | xml }}</title><link rel="stylesheet" href="style.css"/></head>
<body>
{{ body }}
</body>
</html>
{% endmacro %}

{% macro cover(book) %}
{{ chapter(book, '<figure class="cover" epub:type="cover"><img src="cover.jpg" role="doc-cover" alt="' ~ (book.title | xml) ~ '"/></figure>') }}
{% endmacro %}

{% macro navigation(book, contents, pages) %}
{% set body %}
<nav epub:type="toc" role="doc-toc"><ol>{{ contents }}</ol></nav>
{% if pages %}
<nav epub:type="page-list" role="doc-pagelist" hidden="hidden"><ol>
{% for page in pages %}
<li><a href="{{ page.target }}">{{ page.text | xml }}</a></li>
{% endfor %}
</ol></nav>
{% endif %}
{% endset %}
{{ chapter(book, body) }}
{% endmacro %}

{% macro style(fonts=()) %}
{% for font in fonts %}
@font-face { font-family: "{{ font.family }}"; src: url({{ font.file }}); }
{% endfor %}
body { font-family: Georgia, "Noto Sans Tifinagh", serif; }
:lang(ur) { font-family: "Noto Nastaliq Urdu", "Jameel Noori Nastaleeq", "Urdu Typesetting", serif; line-height: 2.2; }
:lang(ar) { font-family: "Noto Naskh Arabic", "Traditional Arabic", serif; line-height: 1.8; }
:lang(zgh) { font-family: "Noto Sans Tifinagh", Ebrima, sans-serif; line-height: 1.6; }
p { text-align: justify; }
h1, figure, .caption, .subtitle, .byline, .centre, .centre p { text-align: center; }
.start, .start p { text-align: start; }
.end { text-align: end; }
.title { margin-top: 3em; font-size: 2.4em; }
.subtitle { font-size: 1.3em; }
.cover { margin: 0; }
.cover img { max-height: 98vh; }
hr { width: 20%; margin: 1.5em auto; }
figcaption, .caption, .marginalia, aside { font-size: 0.85em; }
img { max-width: 100%; }
.marginalia { margin: 0.5em 3em; }
li { margin: 0.4em 0; }
.marked { list-style: none; }
.stanza { margin: 1em 0; }
.stanza p { margin: 0; }
.stanza p > span { display: inline-block; margin: 0 1em; }
table { border-collapse: collapse; margin: 1em auto; }
td { border: 1px solid; padding: 0.2em 0.6em; }
{% endmacro %}

{% macro preview(book, body) %}
<!DOCTYPE html>
<html lang="{{ book.language | xml }}" dir="{{ book.direction }}">
<head><meta charset="utf-8"/><title>{{ book.title | xml }}</title>
<style>{{ style() }} body { max-width: 42em; margin: 1.5em auto; padding: 0 1em; background: #fff; color: #1c242b; }</style></head>
<body>
{{ body }}
</body>
</html>
{% endmacro %}
