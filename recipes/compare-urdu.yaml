# Every pair of an input and an encoder. The networks are smaller than the defaults.
# seqocr compare --config recipes/compare-urdu.yaml -o checkpoints/compare-urdu
data: data/sets/urdu-lines/train
val: data/sets/urdu-lines/val
test: data/sets/urdu-lines/test
systems:
  - pixels+blstm
  - window-overlap+blstm
  - window+blstm
  - zoning+blstm
  - pixels+mdlstm
  - window-overlap+mdlstm
  - window+mdlstm
  - zoning+mdlstm
network:
  channels: [16, 32, 48, 64]
  blocks: [0, 0, 0, 0]
  hidden: 48
  cells: [8, 16, 32]
precision: 32
epochs: 6
seeds: 2
