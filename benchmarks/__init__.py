"""Speed, memory and strength, as ratios within one run. docs/performance.md has the current figures."""
