"""The docstring of each public name is in NumPy's style, and its examples print what they show."""

import doctest
import inspect
import re

import pytest

import alm_bench


@pytest.mark.usefixtures("write")  # for an empty working directory
@pytest.mark.parametrize("name", alm_bench.__all__)
def test_the_examples_print_what_they_show(name):
    runner = doctest.DocTestRunner()
    for test in doctest.DocTestFinder().find(getattr(alm_bench, name), name, globs={}):
        runner.run(test)
    assert runner.tries > 0
    assert runner.failures == 0


@pytest.mark.parametrize("name", [name for name in alm_bench.__all__ if inspect.isfunction(getattr(alm_bench, name))])
def test_a_function_describes_each_parameter_and_what_it_returns(name):
    function = getattr(alm_bench, name)
    parameters, _ = inspect.getdoc(function).split("Parameters\n----------\n")[1].split("Returns\n-------\n")
    headings = re.findall(r"(?m)^\S[^:\n]*", parameters)
    assert re.findall(r"\w+", " ".join(headings)) == list(inspect.signature(function).parameters)
