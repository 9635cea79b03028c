"""Live mode without a window: sparse strokes, drafts, the tiles in view, and advice."""
