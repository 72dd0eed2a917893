"""pyRiemann and a linear SVM beside `auto`, in the same folds and by the same measures.

Run it with one person's recordings of one movement, or with none for a simulated person:

    pip install pyriemann
    python own_classifier.py day1.edf day2.edf
"""

import sys

from pyriemann.classification import MDM
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.svm import LinearSVC

import brainswitch

recordings = sys.argv[1:] or [brainswitch.simulated_calibration("switch", strength=2, trials=12)]

# pyRiemann takes covariance matrices. These are of the mu rhythm, from 8 to 13 Hz.
matrices = FunctionTransformer(brainswitch.covariances, kw_args={"band": 0})
classifiers = {
    "MDM": make_pipeline(matrices, MDM(metric="logeuclid")),
    "SVM": LinearSVC(C=0.01),
}
found = brainswitch.study(recordings, "switch", sensors="eeg", classifiers=classifiers)

for name, result in found.people[0].methods.items():
    own = result.self_paced["eeg"]
    hits = own.held_out.hits
    print(
        f"{name}: {hits.count} of {hits.of} held-out trials hit ({hits.low:.0%} to "
        f"{hits.high:.0%}). False presses: {own.held_out.false}. {own.conclusion} "
        f"It {'can' if own.runs_live else 'cannot'} run on the device."
    )

# The SVM is linear, so its weights make a model like any other.
model = brainswitch.train(recordings, "switch", sensors="eeg", classifier=classifiers["SVM"])
brainswitch.save_model(model, "svm.model")
