"""Takes out of the gates what they do only after a hazard has come for good.

Let the hazard be an OR, and one of its inputs be proved to hold for ever once it does. Whatever happens after that
cannot change the hazard, so the gates may take the input as false throughout. Two systems that differ only so behave
alike until such an input holds, and from then on the hazard holds in both. A supply that fails the whole system then no
longer ties together all that it would take with it.
"""

from __future__ import annotations

from functools import partial

from statecut.language.terms import FALSE
from statecut.markov.split import Group
from statecut.markov.steps import Steps, without_impossible
from statecut.model.system import System


def without_aftermath(system: System, group: Group, hazard: int) -> Group:
    """A group with simpler events, in which the hazard has the same truth at all times.

    Written events stay as they are, since one of them may count on such an input to keep its variables in range.
    """
    steps = Steps(system, group)
    final = [term for term in steps.disjuncts([hazard]) if steps.reads(term) and steps.lasts(term)]
    while final:
        as_if_false = partial(steps.replaced, replacements=dict.fromkeys(final, FALSE))
        events = tuple(event.mapped(as_if_false) if event.implied else event for event in group.events)
        if events == group.events:
            break
        simpler = without_impossible(group, events)
        lasting = list(filter(Steps(system, simpler).lasts, final))
        if lasting == final:
            return simpler
        final = lasting
    return group
