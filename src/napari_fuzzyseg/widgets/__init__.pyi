from ._samples import show_demo as show_demo
