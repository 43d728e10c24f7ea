import pytest

import fieldlife

P = {"a": 0.9, "b": 0.8, "c": 0.7}
a, b, c = P.values()


@pytest.mark.parametrize(
    ("block", "expected"),
    [
        ({"series": ["a", {"parallel": ["b", "c"]}]}, a * (1 - 0.2 * 0.3)),
        ({"parallel": ["a", "a"]}, a),
        ({"k_of_n": {"k": 2, "of": [{"copies": 3, "of": "a"}]}}, 3 * a**2 - 2 * a**3),
        ({"paths": [["a", "b"], ["c"]]}, 1 - (1 - a * b) * 0.3),
        ({"cuts": [["a", "b"], ["c"]]}, (1 - 0.1 * 0.2) * c),
        ({"network": {"source": 1, "sink": 3, "links": [[1, 2, "a"], [2, 3], [1, 3, "b"]]}}, 1 - 0.1 * 0.2),
        ({"network": {"source": 1, "sink": 2, "directed": True, "links": [[1, 2, "a"], [2, 1, "b"]]}}, a),
        ({"fails_when": "a"}, a),
        ({"fails_when": {"or": ["a", {"and": ["b", {"not": "c"}]}]}}, a * (1 - 0.2 * c)),
        ({"fails_when": {"atleast": {"k": 3, "of": [{"copies": 3, "of": "b"}]}}}, 1 - 0.2**3),
        ({"fails_when": {"xor": ["a", "b"]}}, a * b + 0.1 * 0.2),
        ({"works_when": {"or": ["a", {"and": ["b", {"not": "c"}]}]}}, 1 - 0.1 * (1 - b * 0.3)),
        ({"works_when": {"atleast": {"k": 3, "of": [{"copies": 3, "of": "b"}]}}}, b**3),
        ({"works_when": {"xor": ["a", "b"]}}, a * 0.2 + 0.1 * b),
        ({"works_when": {"xor": [{"copies": 3, "of": "a"}]}}, a**3 + 3 * a * 0.1**2),
    ],
)
def test_each_way_of_writing_a_block(block, expected):
    elements = {name: {"reliability": chance} for name, chance in P.items()}
    results = fieldlife.run({"mission": 1, "elements": elements, "systems": {"s": block}}).to_dict()
    assert results["systems"]["s"]["at"][0]["reliability"] == pytest.approx(expected, rel=1e-12)


def test_dependence_on_two_elements_together():
    effects = {"a": {"reliability": 0.6}, "b": {"unreliability": 0.5}, "a + b": {"reliability": 0.1}}
    elements = {
        "a": {"reliability": a},
        "b": {"reliability": b},
        "c": {"reliability": c, "when_failed": effects},
    }
    results = fieldlife.run(
        {"mission": 1, "elements": elements, "systems": {"s": {"series": ["c"]}}}
    ).to_dict()
    expected = a * b * c + 0.1 * b * 0.6 + a * 0.2 * 0.5 + 0.1 * 0.2 * 0.1
    assert results["systems"]["s"]["at"][0]["reliability"] == pytest.approx(expected, rel=1e-12)
