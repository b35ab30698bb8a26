"""From the bundled town to a compared scenario: what would masks from 20 January have done?"""

import wavebreak

town = wavebreak.load_model("town")

# In groups both people must pass the draw, so a multiplier of 0.8 leaves 64% of transmission.
masks = {"networks": ["school", "work"], "multiplier": 0.8}
model = town.with_scenario("masks", {"policies.masks": masks}, start="2025-01-20")
model = model.change({"experiments.masks": {"type": "comparison", "scenarios": ["masks"]}})

results = wavebreak.run_study(model, experiments="masks", runs=6, out="results/masks")

print(results)
print(results.effects.query("outcome == 'infections'").to_string(index=False))
results.chart("scenarios_masks").save("results/masks.png")
