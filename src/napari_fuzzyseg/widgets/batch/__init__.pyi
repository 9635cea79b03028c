from ._panel import FolderPanel as FolderPanel
