"""`sleepbook vbm` on the 40 IXI scans, scored against DLMUSE. It takes about 40 minutes.

The reference's grey matter is warped to the same template, and its regional effects of age are
set beside ours. It also rewrites those, which the book shows.
"""

import resource
import sys
import tempfile
import time
from pathlib import Path
from types import SimpleNamespace

import nibabel as nib
import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from nibabel.processing import resample_from_to

from sleepbook import brain, stats, vbm
from sleepbook.cli import main
from sleepbook.io import read_cohort
from sleepbook.io.images import as_table
from sleepbook.public.fetch import STORED, data_folder
from sleepbook.run.workers import n_jobs
from sleepbook.vbm.segment import coarsened

DATA = data_folder()
if not (DATA / "ixi" / "segmentation").is_dir():
    print("Skipped: it needs ixi/ and atlases/ in SLEEPBOOK_DATA.")
    sys.exit()

# DLMUSE's labels of the deep nuclei and the cerebellum; from 100 on they are cortex.
GREY = [
    23,
    30,
    31,
    32,
    36,
    37,
    38,
    39,
    47,
    48,
    *range(55, 61),
    71,
    72,
    73,
    75,
    76,
    *range(100, 208),
]
CORTEX = "frontal|motor"


def reference_map(who, out):
    labels = nib.load(DATA / "ixi" / "segmentation" / f"{who}_T1_DLMUSE.nii.gz")
    grey = nib.Nifti1Image(np.isin(labels.get_fdata().round(), GREY).astype("f4"), labels.affine)
    mask = nib.load(out / "masks" / f"{who}.nii.gz")
    images = {
        "grey": coarsened(grey, mask.affine, mask.shape),
        "template": nib.load(out / "images" / "template.nii.gz"),
    }
    earlier = SimpleNamespace(table=lambda name: as_table(images[name]))
    return vbm.normalise(earlier, vbm.Parameters().segmentation)["modulated"]


def reference_effects(volumes, out):
    p, people = vbm.Parameters(atlas_dir=DATA / "atlases"), volumes.participant_id
    tables = Parallel(n_jobs())(delayed(reference_map)(who, out) for who in people)
    sources = vbm.modulated_maps(zip(people, tables, strict=True), volumes, p.modulation)
    maps = brain.read_maps(sources, p.map_settings)
    gmv = brain.regional_gmv(maps, brain.regions_for(maps, read_cohort(out), p)[0])
    model = stats.Model.of(volumes, p.groups, volumes.set_index("participant_id")[["etiv"]])
    tests = brain.region_tests(gmv, model).set_index("roi")
    return 100 * tests.difference / tests.mean_first


with tempfile.TemporaryDirectory() as folder:
    data, out = Path(folder), Path(sys.argv[1] if sys.argv[1:] else f"{folder}/out")
    people = pd.read_csv(DATA / "ixi" / "participants.tsv", sep="\t")
    # The table's eTIV comes from the reference too, so the pipeline is not given it.
    given = people[["participant_id", "group"]].assign(t1=[DATA / "ixi" / t1 for t1 in people.t1])
    given.to_csv(data / "participants.csv", index=False)
    start = time.perf_counter()
    if main(["vbm", "--data", folder, "-p", "atlas_dir", str(DATA / "atlases"), "--out", str(out)]):
        sys.exit(1)
    peak_mb = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    print(f"{(time.perf_counter() - start) / 60:.1f} min, {peak_mb:.0f} MB")

    found = pd.read_csv(out / "tables" / "brain_volumes.csv")
    found = found.merge(people, on="participant_id", suffixes=("", "_reference"))
    for i, who in found.participant_id.items():
        mask = nib.load(out / "masks" / f"{who}.nii.gz")
        labels = nib.load(DATA / "ixi" / "segmentation" / f"{who}_T1_DLMUSE.nii.gz")
        ours, theirs = mask.get_fdata() > 0.5, resample_from_to(labels, mask, 0).get_fdata() > 0
        found.loc[i, "dice"] = 2 * (ours & theirs).sum() / (ours.sum() + theirs.sum())
    found["gm_ratio"] = found.gm_ml / found.reference_gm_ml
    print(
        found[["dice", "volume_kept", "gm_ratio"]].agg(["count", "min", "median", "max"]).round(3)
    )
    print(found.groupby("group")[["gm_ml", "reference_gm_ml", "etiv", "etiv_reference"]].mean())
    r_grey, r_etiv = found.gm_ml.corr(found.reference_gm_ml), found.etiv.corr(found.etiv_reference)
    print(f"r = {r_grey:.3f} for grey matter and {r_etiv:.3f} for eTIV")
    tests = pd.read_csv(out / "tables" / "roi_tests.csv", index_col="roi")
    tests["reference_pct"] = reference_effects(found, out)
    ours, theirs = 100 * tests.difference / tests.mean_first, tests.reference_pct
    near = (ours - theirs).abs() <= (theirs.abs() / 2).clip(lower=5)
    tests["validated"] = near & (ours * theirs > 0)
    tests.to_csv(STORED / "ixi.csv", float_format="%.6g")
    effects = tests[["reference_pct"]].assign(ours_pct=ours)
    clusters = pd.read_csv(out / "tables" / "voxel_clusters.csv")
    growth_ml = clusters.volume_ml[clusters.sign == "positive"].sum()
    print(effects.round(1), effects.mean().round(1), f"{growth_ml:.1f} ml of growth", sep="\n")
    signs_agree = (effects.filter(regex=CORTEX, axis=0).prod(axis=1) > 0).all()
    kept = (found.volume_kept - 1).abs().max() <= 0.02
    maps_agree = len(found) == 40 and found.dice.median() >= 0.93 and r_grey >= 0.9 and kept
    sys.exit(not (maps_agree and signs_agree and growth_ml <= 10))
