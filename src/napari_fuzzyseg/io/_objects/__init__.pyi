from ._write import write_objects as write_objects
