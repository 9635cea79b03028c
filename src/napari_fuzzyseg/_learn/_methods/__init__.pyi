from ._catalog import METHODS as METHODS, UNSUPERVISED as UNSUPERVISED, learn_by as learn_by
from ._problem import Problem as Problem, Solution as Solution
from ._survey import survey_of as survey_of
from ._unlabelled import (
    FUZZINESS as FUZZINESS,
    label_reach as label_reach,
    quantise as quantise,
    solution_of as solution_of,
)
