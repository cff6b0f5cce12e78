"""The paper's figures and numbers, drawn again."""
