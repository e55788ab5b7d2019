# The beam search of arabic, for `seqocr lm --weights`. Rendered lines alone favour a lighter one than real print needs.
weight: 0.5
bonus: 1.5
