import io
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest
from scipy.stats import zscore
from statsmodels.duration.hazard_regression import PHReg
from statsmodels.formula.api import ols

from engine.data import ReadOptions, coil, load_sample
from engine.errors import InputError
from sample_data import make_cohort, make_study, make_turntable, make_visits
from tests.data.examples import assert_twins, feature, picture, read, zipped


def test_the_cohort_is_what_its_code_makes_and_holds_its_stage_effects():
    dataset = load_sample("cohort")
    assert dataset.simulated
    assert_twins(dataset, read(make_cohort.simulated_cohort()))
    emphysema = feature(dataset, "Emphysema on CT (%)")
    means = [np.nanmean(emphysema[dataset.cohort.stage_of == stage]) for stage in range(7)]
    np.testing.assert_allclose(means, 11 + 4 * np.array(make_cohort.TRAITS["emphysema"]), atol=1.2)


def test_the_study_is_confounded_by_age_and_holds_its_hazards():
    dataset, table = (
        load_sample("cohort", ReadOptions(preset="clinical")),
        make_study.simulated_study(),
    )
    assert_twins(dataset, read(table, outcome="Died", follow_up="Follow-up (years)"))
    table = table.assign(stage=dataset.cohort.stage_of, lens=table["Lens opacity (grade)"])
    assert ols("lens ~ stage", table).fit().pvalues["stage"] < 1e-6
    assert ols("lens ~ stage + Age", table).fit().pvalues["stage"] > 0.01
    causes = make_cohort.cohort_and_traits(0)[1] | {"age": table.Age}
    scores = zscore(np.column_stack([causes[name] for name in make_study.HAZARD_RATIOS]))
    cox = PHReg(dataset.study.outcome.time, scores, dataset.study.outcome.values).fit()
    assert (abs(cox.params - np.log([*make_study.HAZARD_RATIOS.values()])) < 3 * cox.bse).all()


def test_the_visits_are_what_their_code_makes_and_stop_at_death():
    dataset, table = load_sample("visits"), make_visits.simulated_visits()
    assert_twins(dataset, read(table, outcome="Died", follow_up="Follow-up (months)"))
    assert (np.nanmax(dataset.visits.times, axis=1) <= dataset.study.outcome.time).all()
    spread = np.nanstd(
        dataset.visits.values[..., dataset.cohort.features.index("Fibrinogen (mg/dL)")], axis=0
    )
    flare = 0.8 * np.array(make_visits.TRAITS["flare"][0])
    np.testing.assert_allclose(spread, 50 * np.sqrt(flare**2 + 0.6**2 + 0.4**2), rtol=0.15)


def test_the_turntable_is_what_its_code_makes():
    dataset = load_sample("turntable")
    assert dataset.simulated and set(dataset.sample_labels) == set(make_turntable.OBJECTS)
    image = dataset.tensor[..., dataset.modes[2].labels.index("duck__6.png")]
    rendered = make_turntable.render(make_turntable.OBJECTS["duck"], np.pi / 2)
    np.testing.assert_allclose(image * 255, np.asarray(rendered), atol=1.01)


def test_the_serology_is_real_and_credited():
    dataset = load_sample("serology")
    assert dataset.tensor.shape == (438, 6, 11) and not dataset.simulated
    assert dataset.sample_labels.count("Deceased") == 74
    assert "Zohar" in dataset.credit


@pytest.fixture
def home(tmp_path, monkeypatch):
    """A loopback server in the place of COIL-20's home."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.requests += 1
            self.send_response(200 if server.content else 404)
            self.end_headers()
            self.wfile.write(server.content)

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.content = 0, b""
        monkeypatch.setattr(coil, "HOME", f"http://127.0.0.1:{server.server_port}/coil.zip")
        monkeypatch.setenv("SPARAFAC_HOME", str(tmp_path))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


def two_images(shade, folder="", **options):
    pixels = np.full((4, 4), shade, np.uint8)
    return zipped({f"{folder}obj{n}__0.png": picture(pixels, **options) for n in (1, 2)})


def test_a_download_is_checked_by_content_and_made_once(home, monkeypatch):
    monkeypatch.setattr(coil, "CONTENT_SHA256", coil.content_digest(two_images(9)))
    home.content = two_images(9, "packed/again/", compress_level=0)
    load_sample("cohort")
    assert home.requests == 0
    assert "Nene" in load_sample("coil-20").credit
    load_sample("coil-20")
    assert home.requests == 1
    coil.cached_coil().write_bytes(b"damaged")
    assert load_sample("coil-20").tensor.shape == (4, 4, 2)
    assert home.requests == 2


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"", "could not be downloaded"), (b"<html>", "not COIL-20"), (two_images(8), "not COIL-20")],
    ids=["absent", "a page", "other images"],
)
def test_a_failed_download_keeps_nothing(home, content, cause):
    home.content = content
    with pytest.raises(InputError, match=cause):
        load_sample("coil-20")
    assert not coil.cached_coil().exists()


def test_the_real_images_pass_the_check_in_any_zip(home, real_data):
    with zipfile.ZipFile(io.BytesIO((real_data / "coil-20-proc.zip").read_bytes())) as archive:
        names = archive.namelist()[::-1]
        home.content = zipped({f"other/{name}": archive.read(name) for name in names})
    assert coil.fetch_coil().read_bytes() == home.content
