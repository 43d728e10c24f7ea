import pickle
from random import Random

import numpy as np
import pytest
from hypothesis import given, settings

from fieldlife.systems import blocks as b
from fieldlife.systems.structure import compile_structure
from tests.systems.enumeration import (
    all_states,
    cuts_of,
    has_failed,
    model_of,
    own,
    random_model,
    random_network,
    seeds,
    total,
)


def unreliability(model, system="top"):
    structure = compile_structure(model, system)
    return float(structure.evaluate(*own(model, structure))[1])


@pytest.mark.parametrize("dependent", [False, True])
@settings(max_examples=80)
@given(seeds)
def test_probability_agrees_with_enumeration(dependent, seed):
    model = random_model(Random(seed), dependent=dependent)
    assert unreliability(model) == pytest.approx(total(model, cuts_of(model)), abs=1e-13)


@given(seeds)
def test_states_agree_with_the_definitions_of_the_blocks(seed):
    model = random_model(Random(seed), dependent=True)
    structure = pickle.loads(pickle.dumps(compile_structure(model, "top")))
    states = np.array(all_states(len(structure.elements)), dtype=bool)
    expected = [has_failed(model, "top", set(np.array(structure.elements)[state])) for state in states]
    assert structure.has_failed(states.T).tolist() == expected


@settings(max_examples=80)
@given(seeds)
def test_networks_agree_with_a_search_for_a_route(seed):
    rng, names = Random(seed), []

    def link():
        names.append(f"e{len(names)}")
        return names[-1]

    network = random_network(rng, link, nodes=9, extra=22)
    model = model_of(network, **dict.fromkeys(names, 0.5))
    structure = compile_structure(model, "top")
    states = np.random.default_rng(seed).random((60, len(names))) < rng.uniform(0.3, 0.7)
    expected = [has_failed(model, "top", set(np.array(structure.elements)[state])) for state in states]
    assert structure.has_failed(states.T).tolist() == expected
