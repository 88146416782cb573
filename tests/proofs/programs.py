"""Small programs with every kind of condition, and their verdicts by enumeration."""

import json
import random
from copy import deepcopy
from dataclasses import replace
from math import inf

import numpy as np

from lpccgen import Instance
from lpccgen.folder.instance_json import to_json
from tests import awkward
from tests.rational import Column, Program, Row, verdict


def instance_of(program, sos2=()):
    columns, rows = program.columns.values(), program.rows.values()
    return Instance.from_arrays(
        sense=program.sense,
        constant=float(program.constant),
        variables=list(program.columns),
        objective=[float(column.cost) for column in columns],
        lower=[float(column.lower) for column in columns],
        upper=[float(column.upper) for column in columns],
        integer=[column.integer for column in columns],
        matrix=np.array([[float(row.terms.get(j, 0)) for j in program.columns] for row in rows]),
        row_lower=[float(row.lower) for row in rows],
        row_upper=[float(row.upper) for row in rows],
        conflicts=program.sets,
        sos2=sos2,
    )


def stored(instance):
    return json.loads(to_json(instance))


def whole_program(seed):
    """A program of whole numbers, and its SOS2 sets. Every other one is a knapsack, which needs a tree."""
    chance = random.Random(seed)
    if seed % 2:
        program = awkward._plain(chance)
    else:
        names = [f"x{j}" for j in range(6)]
        columns = {
            j: Column(0, chance.randint(1, 4), chance.randint(3, 9), chance.random() < 0.3) for j in names
        }
        rows = {"room": Row({j: chance.randint(2, 7) for j in names}, -inf, chance.randint(15, 30))}
        program = Program("max", columns, rows, [chance.sample(names, 2) for _ in range(5)])
    has_chain = len(program.columns) >= 4 and chance.random() < 0.4
    return program, [chance.sample(list(program.columns), 4)] if has_chain else []


def true_verdict(program, sos2):
    pairs = [[a, b] for chain in sos2 for k, a in enumerate(chain) for b in chain[k + 2 :]]
    return verdict(replace(deepcopy(program), sets=program.sets + pairs))
