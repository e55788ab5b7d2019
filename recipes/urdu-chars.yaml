# seqocr chars train --config recipes/urdu-chars.yaml -o checkpoints/urdu-chars
card:
  summary: One printed Urdu letter in its isolated form, in Nastaliq or Naskh.
  terms: CC BY 4.0; commercial use is allowed.
epochs: 7
synth:
  - text: recipes/urdu-letters.txt
    lines: 350
    styles: [clean, screen, screen, book, lithograph, newsprint, photo]
    # The held-out fonts are Gulzar and Scheherazade.
    fonts:
      - data/sets/fonts/urdu/mehr.ttf
      - data/sets/fonts/urdu/Nafees_Nastaleeq.ttf
      - data/sets/fonts/urdu/hussaini-nastaleeq.ttf
      - data/sets/fonts/urdu/NotoNastaliqUrdu-Regular.ttf
      - data/sets/fonts/urdu/NotoNastaliqUrdu-Medium.ttf
      - data/sets/fonts/urdu/NotoNastaliqUrdu-Bold.ttf
      - /usr/share/fonts/truetype/noto/NotoNaskhArabic-Regular.ttf
      - /usr/share/fonts/truetype/noto/NotoNaskhArabic-Bold.ttf
      - /usr/share/fonts/truetype/noto/NotoSansArabic-Regular.ttf
      - /usr/share/fonts/truetype/fonts-nafees/NafeesWeb.ttf
      - /usr/share/fonts/truetype/paktype/PakType Naskh Basic Urdu.ttf
      - /usr/share/fonts/truetype/paktype/PakType Tehreer.ttf
      - /usr/share/fonts/opentype/fonts-hosny-amiri/Amiri-Regular.ttf
      - /usr/share/fonts/opentype/lateef/Lateef-Regular.ttf
      - /usr/share/fonts/truetype/noto/NotoSansArabic-Bold.ttf
      - /usr/share/fonts/truetype/dejavu/DejaVuSans.ttf
