from dataclasses import dataclass
from springline.analyses.methods import explicit
class M:
    work=staticmethod(explicit.at_position);clock="s";obstacle=omissions=assumptions=staticmethod(lambda s:[]);own_model=staticmethod(lambda b:None)
METHODS={"explicit":M}
