"""The public names that other packages define. lazy_loader finds only those of this package."""

from device.judging.scoring import Activation as Activation
from device.library.functions import load_model as load_model
from device.library.functions import read as read
from device.library.functions import replay as replay
from device.library.functions import save_model as save_model
from device.library.functions import study as study
from device.library.functions import train as train
from device.study.results import Study as Study
from protocols.errors import BadInput as BadInput
from protocols.errors import DeviceFault as DeviceFault
from protocols.model import Model as Model
from protocols.recordings import Recording as Recording
