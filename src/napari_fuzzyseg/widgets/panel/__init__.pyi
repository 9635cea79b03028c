from ._panel import Panel as Panel
