# The four inputs under the MDLSTM, and two of them under the BLSTM. The networks are smaller than the defaults.
# seqocr compare --config recipes/compare-urdu.yaml -o checkpoints/compare-urdu
data: data/sets/urdu-lines/train
val: data/sets/urdu-lines/val
test: data/sets/urdu-lines/test
systems:
  - pixels+blstm
  - window-overlap+blstm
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
epochs: 3
