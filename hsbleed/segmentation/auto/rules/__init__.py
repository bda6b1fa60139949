"""The rules that correct the network's prediction. benchmarks/ablation.py measures what each is worth."""
