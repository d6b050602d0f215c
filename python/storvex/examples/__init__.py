"""Published problems, each built with the public calls and short enough to read as a lesson."""

from storvex.examples.bermudan_put import bermudan_put
from storvex.examples.max_call import max_call
from storvex.examples.paper import paper
from storvex.examples.passive_buffer import passive_buffer
from storvex.examples.swing import swing

__all__ = ["bermudan_put", "max_call", "paper", "passive_buffer", "swing"]
