"""`sleepbook vbm` on the 40 IXI scans, scored against DLMUSE. It takes about half an hour.

It also rewrites the regional age effects that the book shows.
"""

import resource
import shutil
import sys
import tempfile
import time
from pathlib import Path

import nibabel as nib
import pandas as pd
from nibabel.processing import resample_from_to

from sleepbook.cli import main
from sleepbook.public.analyses import STORED
from sleepbook.public.fetch import data_folder

DATA = data_folder()
if not (DATA / "ixi" / "segmentation").is_dir():
    print("Skipped: it needs ixi/ and atlases/ in SLEEPBOOK_DATA.")
    sys.exit()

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
    shutil.copy(out / "tables" / "roi_tests.csv", STORED / "ixi.csv")
    kept = (found.volume_kept - 1).abs().max() <= 0.02
    sys.exit(not (len(found) == 40 and found.dice.median() >= 0.93 and r_grey >= 0.9 and kept))
