{% set xml = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>' %}
{% set office = "http://schemas.openxmlformats.org/officeDocument/2006/relationships" %}
{% set spaces = 'xmlns:w="http://schemas.openxmlformats.org/wordprocessingml/2006/main" xmlns:r="' ~ office ~ '"' %}
{% set parts = {"styles": "styles", "numbering": "numbering", "settings": "settings", "fontTable": "fontTable", "footnotes": "footnotes", "header": "header1", "footer": "footer1"} %}
{# Urdu's font is embedded. The others come with Windows, and their stand-ins with other systems. #}
{% set script_fonts = {
  "Urdu": ("Noto Nastaliq Urdu", "Urdu Typesetting"),
  "Arabic": ("Traditional Arabic", "Noto Naskh Arabic"),
  "Tifinagh": ("Ebrima", "Noto Sans Tifinagh"),
} %}

{% macro content_types() %}
{{ xml }}
<Types xmlns="http://schemas.openxmlformats.org/package/2006/content-types">
<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>
<Default Extension="xml" ContentType="application/xml"/>
<Default Extension="odttf" ContentType="application/vnd.openxmlformats-officedocument.obfuscatedFont"/>
<Default Extension="jpg" ContentType="image/jpeg"/>
<Override PartName="/docProps/core.xml" ContentType="application/vnd.openxmlformats-package.core-properties+xml"/>
<Override PartName="/word/document.xml" ContentType="application/vnd.openxmlformats-officedocument.wordprocessingml.document.main+xml"/>
{% for kind, name in parts.items() %}
<Override PartName="/word/{{ name }}.xml" ContentType="application/vnd.openxmlformats-officedocument.wordprocessingml.{{ kind }}+xml"/>
{% endfor %}
</Types>
{% endmacro %}

{% macro package_relationships() %}
{{ xml }}
<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">
<Relationship Id="document" Type="{{ office }}/officeDocument" Target="word/document.xml"/>
<Relationship Id="properties" Type="http://schemas.openxmlformats.org/package/2006/relationships/metadata/core-properties" Target="docProps/core.xml"/>
</Relationships>
{% endmacro %}

{% macro relationships(figure_count) %}
{{ xml }}
<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">
{% for kind, name in parts.items() %}
<Relationship Id="{{ kind }}" Type="{{ office }}/{{ kind }}" Target="{{ name }}.xml"/>
{% endfor %}
{% for number in range(1, figure_count + 1) %}
<Relationship Id="figure{{ number }}" Type="{{ office }}/image" Target="media/figure{{ number }}.jpg"/>
{% endfor %}
</Relationships>
{% endmacro %}

{% macro font_relationships(embedded) %}
{{ xml }}
<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">
{% for font, _ in embedded %}
<Relationship Id="font{{ loop.index }}" Type="{{ office }}/font" Target="fonts/{{ font.file }}.odttf"/>
{% endfor %}
</Relationships>
{% endmacro %}

{% macro properties(volume, now) %}
{{ xml }}
<cp:coreProperties xmlns:cp="http://schemas.openxmlformats.org/package/2006/metadata/core-properties" xmlns:dc="http://purl.org/dc/elements/1.1/" xmlns:dcterms="http://purl.org/dc/terms/" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance">
<dc:title>{{ volume.title | xml }}</dc:title><dc:creator>{{ volume.author | xml }}</dc:creator><dc:language>{{ volume.language | xml }}</dc:language>
<dcterms:created xsi:type="dcterms:W3CDTF">{{ now }}</dcterms:created><dcterms:modified xsi:type="dcterms:W3CDTF">{{ now }}</dcterms:modified>
</cp:coreProperties>
{% endmacro %}

{% macro size(points) %}<w:sz w:val="{{ 2 * points }}"/><w:szCs w:val="{{ 2 * points }}"/>{% endmacro %}
{% macro style(id, name, paragraph="", run="") %}
<w:style w:type="paragraph" w:styleId="{{ id }}"><w:name w:val="{{ name }}"/><w:basedOn w:val="Normal"/>{{ '<w:next w:val="Normal"/>' if id.startswith("Heading") else "" }}<w:qFormat/><w:pPr>{{ paragraph }}</w:pPr><w:rPr>{{ run }}</w:rPr></w:style>
{% endmacro %}

{% macro styles(levels, paper) %}
{% set measure = paper.measure %}
{% set ragged = '<w:jc w:val="left"/>' %}
{% set centred = '<w:jc w:val="center"/>' %}
{% set hanging = '<w:spacing w:after="60"/><w:ind w:left="567" w:hanging="567"/>' ~ ragged %}
{{ xml }}
<w:styles {{ spaces }}>
<w:docDefaults><w:rPrDefault><w:rPr><w:rFonts w:ascii="Calibri" w:hAnsi="Calibri" w:cs="{{ script_fonts.Urdu[0] }}"/>{{ size(12) }}</w:rPr></w:rPrDefault>
<w:pPrDefault><w:pPr><w:spacing w:after="140"/></w:pPr></w:pPrDefault></w:docDefaults>
<w:style w:type="paragraph" w:default="1" w:styleId="Normal"><w:name w:val="Normal"/><w:qFormat/><w:pPr><w:widowControl/><w:jc w:val="both"/></w:pPr></w:style>
{% for level in range(1, levels + 1) %}
{{ style("Heading" ~ level, "heading " ~ level, '<w:keepNext/><w:spacing w:before="300"/>' ~ (centred if level == 1 else ragged) ~ '<w:outlineLvl w:val="' ~ (level - 1) ~ '"/>', "<w:b/><w:bCs/>" ~ size([23 - 3 * level, 12] | max)) }}
{% endfor %}
{{ style("Title", "Title", '<w:spacing w:before="' ~ paper.depth // 5 ~ '" w:after="400"/>' ~ centred, size(30)) }}
{{ style("Subtitle", "Subtitle", centred, size(16)) }}
{{ style("Byline", "Byline", "<w:keepNext/>" ~ centred, size(11)) }}
{{ style("SceneBreak", "Scene Break", '<w:keepNext/><w:spacing w:before="200" w:after="200"/>' ~ centred) }}
{{ style("List", "List", hanging) }}
{{ style("ListNumber", "List Number", hanging) }}
{{ style("ListBullet", "List Bullet", hanging) }}
{{ style("Verse", "Verse", centred) }}
{{ style("FreeVerse", "Free Verse", '<w:ind w:left="567"/>' ~ ragged) }}
{{ style("VerseHalves", "Verse in Halves", '<w:tabs><w:tab w:val="center" w:pos="' ~ measure // 4 ~ '"/><w:tab w:val="center" w:pos="' ~ 3 * measure // 4 ~ '"/></w:tabs>' ~ ragged) }}
{{ style("Figure", "Figure", "<w:keepNext/>" ~ centred) }}
{{ style("Caption", "caption", centred, size(10)) }}
{{ style("MarginalNote", "Marginal Note", '<w:ind w:left="1134"/>', size(10)) }}
{{ style("TableText", "Table Text", '<w:spacing w:before="30" w:after="30"/>' ~ ragged, size(11)) }}
{{ style("FootnoteText", "footnote text", '<w:spacing w:after="0"/>', size(10)) }}
{{ style("Header", "header", centred, size(10)) }}
{{ style("Footer", "footer", centred, size(10)) }}
<w:style w:type="character" w:styleId="FootnoteReference"><w:name w:val="footnote reference"/><w:rPr><w:vertAlign w:val="superscript"/></w:rPr></w:style>
{% for name, (font, _) in script_fonts.items() %}
<w:style w:type="character" w:customStyle="1" w:styleId="{{ name }}"><w:name w:val="{{ name }}"/><w:qFormat/><w:rPr><w:rFonts w:ascii="{{ font }}" w:hAnsi="{{ font }}" w:eastAsia="{{ font }}" w:cs="{{ font }}"/></w:rPr></w:style>
{% endfor %}
<w:style w:type="table" w:styleId="TableGrid"><w:name w:val="Table Grid"/><w:tblPr><w:tblBorders>
{% for side in ("top", "left", "bottom", "right", "insideH", "insideV") %}<w:{{ side }} w:val="single" w:sz="4" w:space="0" w:color="auto"/>{% endfor %}
</w:tblBorders><w:tblCellMar><w:left w:w="100" w:type="dxa"/><w:right w:w="100" w:type="dxa"/></w:tblCellMar></w:tblPr></w:style>
</w:styles>
{% endmacro %}

{% macro level(format, text, start=1) %}
<w:lvl w:ilvl="0"><w:start w:val="{{ start }}"/><w:numFmt w:val="{{ format }}"/><w:lvlText w:val="{{ text | xml }}"/><w:pPr><w:ind w:left="567" w:hanging="567"/></w:pPr></w:lvl>
{% endmacro %}

{% macro numbering(lists) %}
{{ xml }}
<w:numbering {{ spaces }}>
<w:abstractNum w:abstractNumId="1">{{ level("bullet", "•") }}</w:abstractNum>
{% for first in lists %}
<w:abstractNum w:abstractNumId="{{ loop.index + 1 }}">{{ level("decimal", first.before ~ "%1" ~ first.after, first.number) }}</w:abstractNum>
{% endfor %}
{% for number in range(1, lists | length + 2) %}
<w:num w:numId="{{ number }}"><w:abstractNumId w:val="{{ number }}"/></w:num>
{% endfor %}
</w:numbering>
{% endmacro %}

{% macro settings() %}
{{ xml }}
<w:settings {{ spaces }}>
<w:embedTrueTypeFonts/>
<w:footnotePr><w:footnote w:id="-1"/><w:footnote w:id="0"/></w:footnotePr>
<w:compat><w:compatSetting w:name="compatibilityMode" w:uri="http://schemas.microsoft.com/office/word" w:val="15"/></w:compat>
</w:settings>
{% endmacro %}

{% macro fonts(embedded) %}
{{ xml }}
<w:fonts {{ spaces }}>
{% for font, stand_in in script_fonts.values() %}
<w:font w:name="{{ font }}"><w:altName w:val="{{ stand_in }}"/>
{% for own, key in embedded %}{% if own.family == font %}<w:embedRegular r:id="font{{ loop.index }}" w:fontKey="{{ key }}"/>{% endif %}{% endfor %}
</w:font>
{% endfor %}
</w:fonts>
{% endmacro %}

{% macro header(paragraph) %}
{{ xml }}
<w:hdr {{ spaces }}>{{ paragraph }}</w:hdr>
{% endmacro %}

{% macro footer() %}
{{ xml }}
<w:ftr {{ spaces }}><w:p><w:pPr><w:pStyle w:val="Footer"/></w:pPr><w:fldSimple w:instr="PAGE"><w:r><w:t>1</w:t></w:r></w:fldSimple></w:p></w:ftr>
{% endmacro %}

{% macro notes_start() %}
{{ xml }}
<w:footnotes {{ spaces }}>
<w:footnote w:type="separator" w:id="-1"><w:p><w:r><w:separator/></w:r></w:p></w:footnote>
<w:footnote w:type="continuationSeparator" w:id="0"><w:p><w:r><w:continuationSeparator/></w:r></w:p></w:footnote>
{% endmacro %}

{% macro start() %}
{{ xml }}
<w:document {{ spaces }} xmlns:wp="http://schemas.openxmlformats.org/drawingml/2006/wordprocessingDrawing" xmlns:a="http://schemas.openxmlformats.org/drawingml/2006/main" xmlns:pic="http://schemas.openxmlformats.org/drawingml/2006/picture"><w:body>
{% endmacro %}

{% macro section(paper, is_rtl, has_heads) %}
{% set margin = paper.margin %}
<w:sectPr>{% if has_heads %}<w:headerReference w:type="default" r:id="header"/><w:footerReference w:type="default" r:id="footer"/>{% endif %}
<w:pgSz w:w="{{ paper.width }}" w:h="{{ paper.height }}"/><w:pgMar w:top="{{ margin }}" w:right="{{ margin }}" w:bottom="{{ margin }}" w:left="{{ margin }}" w:header="{{ margin // 2 }}" w:footer="{{ margin // 2 }}" w:gutter="0"/>{{ "<w:bidi/>" if is_rtl else "" }}</w:sectPr>
{% endmacro %}

{% macro table_start(count, width, is_rtl) %}
<w:tbl><w:tblPr><w:tblStyle w:val="TableGrid"/>{{ "<w:bidiVisual/>" if is_rtl else "" }}<w:tblW w:w="5000" w:type="pct"/></w:tblPr>
<w:tblGrid>{% for _ in range(count) %}<w:gridCol w:w="{{ width }}"/>{% endfor %}</w:tblGrid>
{% endmacro %}

{% macro drawing(number, width, height) %}
<w:r><w:drawing><wp:inline><wp:extent cx="{{ width }}" cy="{{ height }}"/><wp:docPr id="{{ number }}" name="Figure {{ number }}"/>
<a:graphic><a:graphicData uri="http://schemas.openxmlformats.org/drawingml/2006/picture"><pic:pic>
<pic:nvPicPr><pic:cNvPr id="{{ number }}" name="figure{{ number }}.jpg"/><pic:cNvPicPr/></pic:nvPicPr>
<pic:blipFill><a:blip r:embed="figure{{ number }}"/><a:stretch><a:fillRect/></a:stretch></pic:blipFill>
<pic:spPr><a:xfrm><a:off x="0" y="0"/><a:ext cx="{{ width }}" cy="{{ height }}"/></a:xfrm><a:prstGeom prst="rect"><a:avLst/></a:prstGeom></pic:spPr>
</pic:pic></a:graphicData></a:graphic></wp:inline></w:drawing></w:r>
{% endmacro %}
