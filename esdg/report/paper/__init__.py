"""The paper's own tables and figures, by its numbers, with ours beside them."""
