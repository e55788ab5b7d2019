{# A reading is never rounded up to 1, which some tools take for a person's. #}
{% macro text_of(item) %}<TextEquiv conf="{{ '%.4f' | format([item.confidence, 0.9999] | min) }}"><Unicode>{{ item.text }}</Unicode></TextEquiv>{% endmacro %}
{% macro direction_of(line) %}readingDirection="{{ 'right-to-left' if line.direction == 'rtl' else 'left-to-right' }}"{% endmacro %}

{% macro head(source, image, now) %}
<?xml version="1.0" encoding="UTF-8"?>
<PcGts xmlns="http://schema.primaresearch.org/PAGE/gts/pagecontent/2019-07-15" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:schemaLocation="http://schema.primaresearch.org/PAGE/gts/pagecontent/2019-07-15 http://schema.primaresearch.org/PAGE/gts/pagecontent/2019-07-15/pagecontent.xsd">
<Metadata><Creator>seqocr {{ version }}</Creator><Created>{{ now }}</Created><LastChange>{{ now }}</LastChange><MetadataItem type="other" name="source" value="{{ source }}"/></Metadata>
{% endmacro %}

{% macro page(source, image_name, sheet, regions, id, new_id) %}
<Page imageFilename="{{ image_name }}" imageWidth="{{ sheet.width }}" imageHeight="{{ sheet.height }}" orientation="{{ 0 - sheet.degrees }}" custom="source {page:{{ sheet.number }};}">
{% if regions %}
 <ReadingOrder><OrderedGroup id="{{ new_id('order') }}">{% for region in regions %}<RegionRefIndexed index="{{ loop.index0 }}" regionRef="{{ region.id }}"/>{% endfor %}</OrderedGroup></ReadingOrder>
{% endif %}
{% for region in regions %}
{% if not region.lines %}
 <ImageRegion id="{{ region.id }}"><Coords points="{{ region.polygon | points }}"/></ImageRegion>
{% else %}
{% if region.kind == "table" %}
 <TableRegion id="{{ region.id }}"><Coords points="{{ region.polygon | points }}"/>
{% endif %}
 <TextRegion id="{{ new_id(region.id ~ '_rows') if region.kind == 'table' else region.id }}" type="{{ page_types.get(region.kind, region.kind) }}" custom="structure {type:{{ region.kind }};}" {{ direction_of(region.lines[0]) }}>
  <Coords points="{{ region.polygon | points }}"/>
{% for line in region.lines %}
  <TextLine id="{{ line.id }}" {{ direction_of(line) }}{% if line.script %} primaryScript="{{ page_scripts.get(line.script, 'other') }}"{% endif %}>
   <Coords points="{{ line.polygon | points }}"/>
{% if line.baseline %}
   <Baseline points="{{ line.baseline | points }}"/>
{% endif %}
{% for word in line.words %}
   <Word id="{{ new_id(line.id ~ '_w' ~ loop.index) }}"><Coords points="{{ word.box | corners | points }}"/>{{ text_of(word) }}
{%- if word.emphasis %}<TextStyle{% for name in word | emphasis("page") %} {{ name }}="true"{% endfor %}/>{% endif %}</Word>
{% endfor %}
{% if line is checked %}
   <TextEquiv index="0"><Unicode>{{ line.text }}</Unicode></TextEquiv>
{% elif line.text %}
   {{ text_of(line) }}
{% endif %}
  </TextLine>
{% endfor %}
 </TextRegion>
{% if region.kind == "table" %}
 </TableRegion>
{% endif %}
{% endif %}
{% endfor %}
</Page>
{% endmacro %}

{% macro foot() %}
</PcGts>
{% endmacro %}
