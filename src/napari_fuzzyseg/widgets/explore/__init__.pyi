from ._panel import ExplorePanel as ExplorePanel
