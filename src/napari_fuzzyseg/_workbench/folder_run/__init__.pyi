from ._plan import OUTPUT_NAMES as OUTPUT_NAMES
from ._run import FolderRun as FolderRun
