{% macro place(box) %}HPOS="{{ box[0] }}" VPOS="{{ box[1] }}" WIDTH="{{ box[2] - box[0] }}" HEIGHT="{{ box[3] - box[1] }}"{% endmacro %}

{% macro head(source, now) %}
<?xml version="1.0" encoding="UTF-8"?>
<alto xmlns="http://www.loc.gov/standards/alto/ns-v4#" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:schemaLocation="http://www.loc.gov/standards/alto/ns-v4# http://www.loc.gov/standards/alto/v4/alto-4-4.xsd">
<Description>
 <MeasurementUnit>pixel</MeasurementUnit>
 <sourceImageInformation><fileName>{{ source }}</fileName></sourceImageInformation>
 <Processing ID="ocr"><processingSoftware><softwareName>seqocr</softwareName><softwareVersion>{{ version }}</softwareVersion></processingSoftware></Processing>
</Description>
<Layout>
{% endmacro %}

{% macro page(source, sheet, lines, id) %}
<Page ID="{{ id }}" PHYSICAL_IMG_NR="{{ sheet.number }}" WIDTH="{{ sheet.width }}" HEIGHT="{{ sheet.height }}">
<PrintSpace {{ place((0, 0, sheet.width, sheet.height)) }}>
{% for block in blocks(lines, sheet.degrees) %}{% set block_id = id ~ "_b" ~ loop.index %}
 <TextBlock ID="{{ block_id }}" {{ place(block | around) }} ROTATION="{{ 0 - sheet.degrees }}" BASEDIRECTION="{{ block[0].direction }}">
{% for line in block %}{% set line_id = block_id ~ "_l" ~ loop.index %}
  <TextLine ID="{{ line_id }}" {{ place(line.box) }} BASEDIRECTION="{{ line.direction }}">
{% for word in line.words %}
   <String ID="{{ line_id }}_w{{ loop.index }}" {{ place(word.box) }} CONTENT="{{ word.text }}" WC="{{ '%.4f' | format(word.confidence) }}"/>{{ "" if loop.last else "<SP/>" | safe }}
{% endfor %}
  </TextLine>
{% endfor %}
 </TextBlock>
{% endfor %}
</PrintSpace>
</Page>
{% endmacro %}

{% macro foot() %}
</Layout>
</alto>
{% endmacro %}
