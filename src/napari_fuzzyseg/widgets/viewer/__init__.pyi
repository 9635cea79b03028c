from ._result_layers import NAMES as NAMES
from ._workbench import Workbench as Workbench, workbench_for as workbench_for
