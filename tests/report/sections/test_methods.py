import fieldlife
from fieldlife.report.sections.methods import methods_section


def methods(study, **options):
    section = methods_section(fieldlife.run(study, **options))
    return {paragraph.lead.removesuffix("."): paragraph.text for paragraph in section.content}


def test_a_stated_system_names_no_statistics():
    study = {"format": 1, "elements": {"a": {"reliability": 0.9}}, "systems": {"s": {"series": ["a"]}}}
    named = methods(study).keys()
    assert "System structure" in named
    assert not named & {"Bounds", "Fitting", "Simulation", "Bounds on a system", "Verdicts", "Failure flow"}


def test_the_estimator_and_the_test_are_those_that_were_used(tmp_path):
    (tmp_path / "exact.csv").write_text("time,status\n10,failure\n25,failure\n31,failure\n60,suspension\n")
    (tmp_path / "inspected.csv").write_text("time_from,time_to,count\n0,10,2\n10,20,3\n20,,4\n")
    exact = methods(tmp_path / "exact.csv", resamples=19, confidence=0.8, laws=["exponential"])
    inspected = methods(tmp_path / "inspected.csv", resamples=0, laws=["exponential", "weibull"])
    assert exact.keys() - inspected.keys() == {"Kaplan–Meier estimate", "Test of fit"}
    assert inspected.keys() - exact.keys() == {"Turnbull's estimate", "Choice of law"}
    assert "up to 19 samples" in exact["Test of fit"]
    assert "two-sided at 80%, so each bound alone holds at 90%" in exact["Bounds"]
