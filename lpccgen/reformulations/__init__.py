"""Logic, complementarity and followers as rows and conflicts. Each step records what it added."""
