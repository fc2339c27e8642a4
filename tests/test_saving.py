import json

import pytest

import censkit_core as ck
from support import ASPHALT_PRIOR, DATA, digits, hard

DATASETS = ck.installed().named("datasets")


@pytest.fixture
def reloaded(tmp_path):
    def through_a_file(thing):
        thing.save(tmp_path / "saved.json")
        return ck.load(tmp_path / "saved.json")

    return through_a_file


@pytest.mark.parametrize("name", DATASETS)
def test_a_fit_and_its_sample_come_back_whole(name, reloaded):
    fit = ck.fit(ck.dataset(name), DATASETS[name].model)
    loaded = reloaded(fit)
    assert loaded.to_dict() == fit.to_dict()
    assert loaded.summary().equals(fit.summary())
    for sample in (loaded.sample, reloaded(fit.sample)):
        assert sample.to_frame().equals(fit.sample.to_frame())
        assert (sample.scheme, sample.unit) == (fit.sample.scheme, fit.sample.unit)


@pytest.mark.parametrize("method", ["lindley", "quadrature", "mcmc"])
def test_a_posterior_comes_back_whole(method, reloaded):
    fit = ck.fit(ck.dataset("asphalt_progressive"), "inverse_weibull", method, prior=ASPHALT_PRIOR)
    asked = ck.Survival(4.5), ck.Linex(2)
    assert reloaded(fit).estimate(*asked) == fit.estimate(*asked)


def test_fixed_parameters_a_stated_scheme_and_a_missing_estimate_come_back(reloaded):
    sample = ck.scheme("lower_records", m=3).describe([5, 2, 1])
    fit = ck.fit(sample, "weibull", fixed={"shape": 2})
    assert reloaded(fit).to_dict() == fit.to_dict()
    assert reloaded(fit).sample.scheme == sample.scheme
    boundary = ck.fit(hard("last_is_only_failure"), "weibull")
    assert reloaded(boundary).to_dict() == boundary.to_dict()


def test_files_of_format_1_open():
    saved = DATA / "saved" / "1"
    assert ck.load(saved / "sample.json").scheme == ck.dataset("fluid_progressive").scheme
    assert ck.load(saved / "fit.json").params == digits({"scale": 9.2254243, "shape": 0.9743234})
    posterior = ck.load(saved / "mcmc.json")
    assert abs(posterior.estimate("beta") - 21.691925) < 4 * posterior.numerical_error("beta")
    result = ck.load(saved / "study.json")
    first = ck.fit(result.sample(0), "rayleigh").params["lam"]
    assert result.raw()["estimate"][0] == digits(first, 12)
    assert result.select("mean")["value"].item() == digits(result.raw()["estimate"].mean(), 12)


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda text: text[: len(text) // 2], "saved.json"),
        (lambda text: "[1, 2]", "saved.json"),
        (lambda text: text.replace("[0.19,", '["inf",'), "positive numbers"),
        (lambda text: json.dumps(json.loads(text) | {"format_version": 99}), "99"),
    ],
)
def test_a_damaged_or_newer_file_is_refused(damage, words, tmp_path):
    (path := tmp_path / "saved.json").write_text(damage((DATA / "saved/1/fit.json").read_text()))
    with pytest.raises(ck.DataError, match=words):
        ck.load(path)
