"""Sets of people, their traits, keyed draws, and the evaluation of conditions."""
