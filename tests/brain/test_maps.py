import nibabel as nib
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from nilearn.datasets import load_mni152_gm_template
from numpy.testing import assert_allclose
from scipy import ndimage

from sleepbook import brain
from sleepbook.brain.maps import Maps, template
from sleepbook.brain.parameters import MapSettings
from sleepbook.brain.regions import atlas_masks
from sleepbook.io import read_cohort
from sleepbook.stats import Model

GREY = template(4)
VOLUME = GREY.get_fdata()


def read(folder, settings=None, **images):
    for name, image in images.items():
        image.to_filename(folder / f"{name}.nii")
    return brain.read_maps({n: folder / f"{n}.nii" for n in images}, settings or MapSettings())


def like(volume):
    return nib.Nifti1Image(volume.astype("f4"), GREY.affine)


def test_smoothing_is_by_sigma_and_storage_order_does_not_matter(tmp_path):
    lopsided = VOLUME * np.linspace(0.5, 1, len(VOLUME))[:, None, None]
    maps = read(
        tmp_path, a=like(lopsided), b=like(lopsided).as_reoriented([[1, -1], [2, 1], [0, -1]])
    )
    for volume in maps.volumes.values():
        assert_allclose(volume, ndimage.gaussian_filter(lopsided, 3 / 4), atol=1e-5)
    assert len(maps.volumes) == 2
    assert_allclose(
        read(tmp_path, MapSettings(maps_smoothed=True), a=GREY).volumes["a"], VOLUME, atol=0.01
    )


def test_faulty_maps_are_named_and_never_mended_silently(tmp_path):
    faulty = {
        "another grid": template(5),
        "missing": like(np.where(VOLUME > 0, VOLUME, np.nan)),
        "runs from": like(100 * VOLUME),
        "unlike grey matter": like(np.roll(VOLUME, 20, axis=1)),
        "one 3-D volume": like(np.stack([VOLUME] * 2, axis=-1)),
    }
    maps = read(tmp_path, a=GREY, **{str(i): image for i, image in enumerate(faulty.values())})
    assert list(maps.volumes) == ["a"]
    assert all(cause in maps.problems[str(i)] for i, cause in enumerate(faulty))
    allowed = read(tmp_path, MapSettings(missing_voxels="zero"), a=faulty["missing"])
    assert "read as 0" in allowed.notes[0]


def test_a_region_is_the_mean_of_its_non_zero_voxels():
    maps = Maps({"a": np.array([0, 0.2, 0.6, 0.9])}, np.eye(4), {}, [])
    masks = {"some": np.arange(4) < 3, "none": np.arange(4) < 1}
    assert_allclose(brain.regional_gmv(maps, masks).gmv, [0.4, np.nan])


def test_real_maps_never_get_stand_in_regions(tmp_path, monkeypatch):
    monkeypatch.delenv("FSLDIR", raising=False)
    (tmp_path / "participants.csv").write_text("participant_id,simulated\na,yes\nb,no")
    masks, sentence = brain.regions_for(
        read(tmp_path, a=GREY), read_cohort(tmp_path), MapSettings()
    )
    assert not masks and "atlas_dir" in sentence


def test_the_atlases_give_twenty_regions_on_their_own_sides(real_data):
    masks = atlas_masks(real_data / "atlases", GREY.affine, GREY.shape, 0.15)
    assert len(masks) == 20
    for name, mask in masks.items():
        x = nib.affines.apply_affine(GREY.affine, np.argwhere(mask))[:, 0].mean()
        side = {"left": -1, "right": 1}.get(name.split("_")[-1], 0)
        assert side * x > 8 if side else abs(x) < 3, name


def test_marginal_means_equal_statsmodels(from_r):
    people = from_r("people").rename(columns={"x": "etiv"}).assign(participant_id=lambda t: t.index)
    people["gmv"] = np.random.default_rng(0).normal(size=len(people)) + people.etiv
    model = Model.of(people, ["young", "older"], people[["etiv"]])
    ours = brain.region_tests(people.assign(roi="a"), model).iloc[0]
    fit = smf.ols("gmv ~ group + etiv", people).fit()
    means = fit.predict(pd.DataFrame({"group": ["young", "older"], "etiv": people.etiv.mean()}))
    assert_allclose([ours.mean_first, ours.mean_second, ours.p], [*means, fit.pvalues.iloc[1]])


def small_cohort(rng):
    older = np.arange(24) >= 13
    head = rng.normal(size=24) + older
    data = ndimage.gaussian_filter(rng.normal(size=(24, 5, 5, 5)), (0, 0.7, 0.7, 0.7)).reshape(
        24, -1
    )
    return (
        data + head[:, None],
        np.column_stack([np.ones(24), older, head]),
        np.ones((5, 5, 5), bool),
    )


def test_voxels_have_the_linear_models_t_and_the_integrals_tfce():
    data, design, mask = small_cohort(np.random.default_rng(0))
    data[:, :25] -= 2 * design[:, 1:2]
    voxels = brain.voxelwise_test(data, design, mask, 99, 0)
    b, squares = np.linalg.lstsq(design, data)[:2]
    t = b[1] / np.sqrt(squares / 21 * np.linalg.inv(design.T @ design)[1, 1])
    assert_allclose(voxels.t, t, atol=1e-3)
    expected = np.zeros(125)
    for height in np.arange(0.005, -t.min(), 0.01):
        labels = ndimage.label(-t.reshape(mask.shape) > height)[0].ravel()
        expected -= (labels > 0) * np.bincount(labels)[labels] ** 0.5 * height**2 * 0.01
    assert_allclose(voxels.tfce[:25], expected[:25], rtol=0.02)
    cluster = brain.voxel_clusters(voxels, mask, np.diag([2, 2, 2, 1]), 0.025).iloc[0]
    assert (cluster.sign, cluster.x_mm) == ("negative", 0) and 25 <= cluster.n_voxels <= 30


def test_null_volumes_give_five_per_cent_although_head_size_differs():
    rng = np.random.default_rng(0)
    found = [brain.voxelwise_test(*small_cohort(rng), 79, i).p.min() < 0.0251 for i in range(400)]
    assert np.mean(found) == pytest.approx(0.05, abs=3 * np.sqrt(0.05 * 0.95 / 400))


def test_a_clusters_centre_of_gravity():
    mask, voxels = np.ones((4, 1, 1), bool), pd.DataFrame({"t": [3.0, 9, 0, 0], "p": [0, 0, 1, 1]})
    found = brain.voxel_clusters(voxels, mask, np.diag([2, 2, 2, 1]), 0.05)
    assert (found.x_mm.item(), found.centre_x_mm.item()) == (2, 1.5)


@pytest.mark.parametrize("voxel_mm", [2, 3, 5])
def test_the_template_is_nilearns(voxel_mm):
    ours, theirs = template(voxel_mm), load_mni152_gm_template(voxel_mm)
    np.testing.assert_array_equal(ours.affine, theirs.affine)
    np.testing.assert_allclose(ours.get_fdata(), theirs.get_fdata(), atol=1e-12)
