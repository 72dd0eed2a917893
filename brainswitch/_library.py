"""The public names that other packages define.

They are repeated here because lazy_loader finds only the names in its own package.
"""

from device.judging.scoring import Activation as Activation
from device.library import arrays, functions
from device.library.arrays import Features as Features
from device.library.public import public
from device.offline.scores import Scores as Scores
from device.study.results import Study as Study
from protocols.errors import BadInput as BadInput
from protocols.errors import DeviceFault as DeviceFault
from protocols.model import Model as Model
from protocols.recordings import Recording as Recording

read = public(functions.read)
train = public(functions.train)
save_model = public(functions.save_model)
load_model = public(functions.load_model)
replay = public(functions.replay)
study = public(functions.study)
features = public(arrays.features)
covariances = public(arrays.covariances)
scores = public(arrays.scores)
