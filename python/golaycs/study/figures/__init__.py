"""The paper's figures and claims, and ours beyond it."""
