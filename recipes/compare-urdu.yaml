# Every pair, with the default settings.
# seqocr compare --config recipes/compare-urdu.yaml -o checkpoints/compare-urdu
data: data/sets/urdu-lines/train
val: data/sets/urdu-lines/val
test: data/sets/urdu-lines/test
systems:
  - zoning+mdlstm
  - window-overlap+mdlstm
  - window+mdlstm
  - pixels+mdlstm
  - zoning+blstm
  - window-overlap+blstm
  - window+blstm
  - pixels+blstm
epochs: 6
seeds: 2
