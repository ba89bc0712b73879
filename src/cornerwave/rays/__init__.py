"""The engine. `engine` runs its steps:

1. Prepare: `geometry` makes walls and corners; `tiles` groups the receivers.
2. Search: `beams` grows image trees, each beam clipped by `visibility`; `forest` keeps them.
3. Gather: `gather` finds a beam's receivers, and `legs` the way to each.
4. Evaluate: `lift` raises plan paths into rays, in a `batch` whose `fields` are worked out together.
5. Reduce: `tally` adds each ray to its receiver, and keeps it only if asked.
"""
