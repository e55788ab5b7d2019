{% macro text_of(item) %}<TextEquiv conf="{{ '%.4f' | format(item.confidence) }}"><Unicode>{{ item.text }}</Unicode></TextEquiv>{% endmacro %}
{% macro direction_of(line) %}readingDirection="{{ 'right-to-left' if line.direction == 'rtl' else 'left-to-right' }}"{% endmacro %}

{% macro head(source, now) %}
<?xml version="1.0" encoding="UTF-8"?>
<PcGts xmlns="http://schema.primaresearch.org/PAGE/gts/pagecontent/2019-07-15" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:schemaLocation="http://schema.primaresearch.org/PAGE/gts/pagecontent/2019-07-15 http://schema.primaresearch.org/PAGE/gts/pagecontent/2019-07-15/pagecontent.xsd">
<Metadata><Creator>seqocr {{ version }}</Creator><Created>{{ now }}</Created><LastChange>{{ now }}</LastChange></Metadata>
{% endmacro %}

{% macro page(source, sheet, lines, id) %}
{% set regions = blocks(lines, sheet.degrees) %}
<Page imageFilename="{{ source }}" imageWidth="{{ sheet.width }}" imageHeight="{{ sheet.height }}" orientation="{{ 0 - sheet.degrees }}">
{% if regions %}
 <ReadingOrder><OrderedGroup id="order">{% for _ in regions %}<RegionRefIndexed index="{{ loop.index0 }}" regionRef="r{{ loop.index }}"/>{% endfor %}</OrderedGroup></ReadingOrder>
{% endif %}
{% for region in regions %}{% set region_id = "r" ~ loop.index %}
 <TextRegion id="{{ region_id }}" {{ direction_of(region[0]) }}>
  <Coords points="{{ region | around | points }}"/>
{% for line in region %}{% set line_id = region_id ~ "_l" ~ loop.index %}
  <TextLine id="{{ line_id }}" {{ direction_of(line) }}>
   <Coords points="{{ line.box | points }}"/>
{% for word in line.words %}
   <Word id="{{ line_id }}_w{{ loop.index }}"><Coords points="{{ word.box | points }}"/>{{ text_of(word) }}</Word>
{% endfor %}
   {{ text_of(line) }}
  </TextLine>
{% endfor %}
 </TextRegion>
{% endfor %}
</Page>
{% endmacro %}

{% macro foot() %}
</PcGts>
{% endmacro %}
