# The beam search of tifinagh, for `seqocr lm --weights`.
weight: 0.5
bonus: 1.2
