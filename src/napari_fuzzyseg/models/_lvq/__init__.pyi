from ._grlvq import GRLVQ as GRLVQ
from ._liram import LiRaMLVQ as LiRaMLVQ, liram_epoch as liram_epoch
from ._local_liram import LocalLiRaMLVQ as LocalLiRaMLVQ, local_liram_epoch as local_liram_epoch
