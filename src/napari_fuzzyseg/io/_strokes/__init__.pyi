from ._ilastik import ilastik_project as ilastik_project
from ._read import read_strokes as read_strokes
from ._target import ImportedStrokes as ImportedStrokes
