"""Many runs: scenarios that share their history, effects, decompositions and fits."""
