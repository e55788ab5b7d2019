{% macro place(box) %}HPOS="{{ box[0] }}" VPOS="{{ box[1] }}" WIDTH="{{ box[2] - box[0] }}" HEIGHT="{{ box[3] - box[1] }}"{% endmacro %}
{% macro shape(polygon) %}<Shape><Polygon POINTS="{{ polygon | points(' ') }}"/></Shape>{% endmacro %}

{% macro head(source, image, now) %}
<?xml version="1.0" encoding="UTF-8"?>
<alto xmlns="http://www.loc.gov/standards/alto/ns-v4#" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:schemaLocation="http://www.loc.gov/standards/alto/ns-v4# http://www.loc.gov/standards/alto/v4/alto-4-4.xsd">
<Description>
 <MeasurementUnit>pixel</MeasurementUnit>
 <sourceImageInformation><fileName>{{ image }}</fileName><fileIdentifier fileIdentifierLocation="source">{{ source }}</fileIdentifier></sourceImageInformation>
 <Processing ID="ocr"><processingSoftware><softwareName>seqocr</softwareName><softwareVersion>{{ version }}</softwareVersion></processingSoftware></Processing>
</Description>
<Tags>{% for kind in kinds %}<OtherTag ID="kind-{{ kind }}" LABEL="{{ kind }}" DESCRIPTION="block type {{ kind }}"/>{% endfor %}</Tags>
<Layout>
{% endmacro %}

{% macro page(source, image_name, sheet, regions, id, new_id) %}
<Page ID="{{ id }}" PHYSICAL_IMG_NR="{{ sheet.number }}" WIDTH="{{ sheet.width }}" HEIGHT="{{ sheet.height }}">
<PrintSpace {{ place((0, 0, sheet.width, sheet.height)) }}>
{% for region in regions %}
{% if not region.lines %}
 <Illustration ID="{{ region.id }}" TAGREFS="kind-figure" {{ place(region.box) }}{% if not loop.last %} IDNEXT="{{ loop.nextitem.id }}"{% endif %}/>
{% else %}
 <TextBlock ID="{{ region.id }}" TAGREFS="kind-{{ region.kind }}" {{ place(region.box) }} ROTATION="{{ 0 - sheet.degrees }}" BASEDIRECTION="{{ region.lines[0].direction }}"{% if not loop.last %} IDNEXT="{{ loop.nextitem.id }}"{% endif %}>
  {{ shape(region.polygon) }}
{% for line in region.lines %}
  <TextLine ID="{{ line.id }}" {{ place(line.box) }} BASEDIRECTION="{{ line.direction }}"
{%- if line.baseline %} BASELINE="{{ line.baseline | points(' ') }}"{% endif %}
{%- if line | language_tag %} LANG="{{ line | language_tag }}"{% endif %}
{%- if line is checked %} CS="true"{% endif %}>
   {{ shape(line.polygon) }}
{% for word in line.words %}
   <String ID="{{ new_id(line.id ~ '_w' ~ loop.index) }}" {{ place(word.box) }} CONTENT="{{ word.text }}" WC="{{ '%.4f' | format(word.confidence) }}"{% if word.emphasis %} STYLE="{{ word | emphasis('alto') | join(' ') }}"{% endif %}/>{{ "" if loop.last else "<SP/>" | safe }}
{% else %}
   <String {{ place(line.box) }} CONTENT="{{ line.text }}"/>
{% endfor %}
  </TextLine>
{% endfor %}
 </TextBlock>
{% endif %}
{% endfor %}
</PrintSpace>
</Page>
{% endmacro %}

{% macro foot() %}
</Layout>
</alto>
{% endmacro %}
