"""The block diagrams. The noise has unit power."""

from dataclasses import replace

from grantfree.model import Diagram, Stage
from grantfree.stages.choices import KINDS
from grantfree.systems.coded_mimo.settings import Custom

_JOINT = Stage(
    "Joint estimator",
    "BiG-AMP fits channels and symbols to the pilots and the data at once, so that data lengthen the pilots.",
    r"Y = H\,[X_p \;\; X_d] + N, \quad h_n \sim (1-\lambda_n)\,\delta_0 + \lambda_n\,\mathcal{CN}(0, \beta_n I)",
    "extrinsic LLRs",
)
_AMP = Stage(
    "AMP on the pilots",
    "Compressed sensing finds the few users whose channels are not zero.",
    r"Y_p = H X_p + N, \quad h_n \sim (1-\lambda_n)\,\delta_0 + \lambda_n\,\mathcal{CN}(0, \beta_n I)",
    "channels, activity",
)
_POWERS = Stage(
    "Covariance fit",
    "Finds the received powers that best explain the pilots' sample covariance.",
    r"\min_{\gamma \ge 0} \; \log\det\Sigma + \mathrm{tr}(\Sigma^{-1} \hat\Sigma), \quad "
    r"\Sigma = I + \sum_n \gamma_n p_n p_n^H",
    "who is active",
)
_EQUALISER = Stage(
    "MMSE equaliser",
    "Separates the detected users. What the channel estimates leave unexplained counts as noise.",
    r"\hat X_d = (\hat H^H \hat H + \sigma^2 I)^{-1} \hat H^H Y_d",
    "LLRs",
)
_DECODER = Stage(
    "LDPC decoder",
    "Sum-product decoding of each detected user, and then its CRC.",
    r"\tanh\frac{L_{c \to v}}{2} = \prod_{u \ne v} \tanh\frac{L_{u \to c}}{2}",
    "packets",
)
_SIDE_INFORMATION = Stage(
    "Side information",
    "A packet that passes its CRC proves its user active. One that fails counts by how sure its LLRs are.",
    r"\lambda_n = 1 \text{ if it passes, else } \kappa\,\bar\rho_n + (1-\kappa)\,\mathrm{mean}\frac{|L|}{1+|L|}",
)
_CHANNELS = Stage(
    "Channel fit",
    "Linear MMSE, with the pilots and the soft symbols as training. Unsure columns count for less.",
    r"\hat H = Y W \hat X^H (\hat X W \hat X^H + B^{-1})^{-1}",
    "channels",
)
_CANCELLER = Stage(
    "Cancel and equalise",
    "Subtracts the soft symbols, and filters against what is still unsure.",
    r"\tilde x_n = \hat x_n + f_n^H (y - \hat H \hat x), \quad "
    r"f_n \propto (\hat H V \hat H^H + \sigma^2 I)^{-1} \hat h_n",
    "LLRs",
)

_LEARNT_POWERS = Stage(
    "Powers and noise",
    "Fits the received powers and the noise to the pilots' sample covariance, with no gain or load assumed.",
    r"\min_{\gamma, \sigma^2} \; \log\det\Sigma + \mathrm{tr}(\Sigma^{-1} \hat\Sigma)",
    "who is active",
)
_TRACKER = Stage(
    "Phase tracker",
    "Finds the steady drift that best turns each user's symbols onto the constellation. Decoded packets refine it.",
    r"\hat\nu_n = \arg\max_\nu \sum_t \log \sum_s p(\tilde x_{nt} e^{-2\pi j \nu t} \mid s)",
    "LLRs",
)
_CHOICES = {
    "detector": {
        "amp": _AMP,
        "covariance": _POWERS,
        "lasso": Stage(
            "Group LASSO",
            "Fits the pilots by least squares, with a penalty that sets whole users' channels to zero.",
            r"\min_H \; \frac{1}{2} \|Y_p - H X_p\|^2 + \mu \sum_n \|h_n\|",
            "who is active",
        ),
        "greedy": Stage(
            "Greedy pursuit",
            "Adds the user who best explains what is left of the pilots, for as long as one does.",
            r"S \leftarrow S \cup \arg\max_n \, p(S \cup n \mid Y_p)",
            "who is active",
        ),
    },
    "estimator": {
        "own": Stage(
            "Detector's channels",
            "Keeps what the detector estimated. If that is only powers, they weight a linear MMSE estimate.",
            r"\hat H = \hat H_{\mathrm{detector}}",
            "channels",
        ),
        "lmmse": Stage(
            "LMMSE on the pilots",
            "Estimates the detected users' channels from the pilots alone.",
            r"\hat H = Y_p X_p^H (X_p X_p^H + B^{-1})^{-1}",
            "channels",
        ),
        "data-aided": replace(_CHANNELS, name="Data-aided LMMSE"),
    },
    "equaliser": {
        "matched-filter": Stage(
            "Matched filter",
            "Combines the antennas for the most signal, and takes the other users for noise.",
            r"\hat x_n = \hat h_n^H y \, / \, \|\hat h_n\|^2",
            "LLRs",
        ),
        "zero-forcing": Stage(
            "Zero forcing",
            "Nulls the other users, whatever that does to the noise.",
            r"\hat X_d = (\hat H^H \hat H)^{-1} \hat H^H Y_d",
            "LLRs",
        ),
        "mmse": _EQUALISER,
        "expectation-propagation": Stage(
            "Expectation propagation",
            "The MMSE filter and the constellation take turns, and each tells the other only what is new.",
            r"q_n(x) \leftarrow \mathrm{proj}[\, p(x) \, c_n(x) \,] \, / \, c_n(x)",
            "LLRs",
        ),
    },
}
_FEEDBACK = {
    "none": "",
    "side-information": "activity priors λ",
    "cancellation": "decoded packets, to cancel",
    "soft-symbols": "decoded packets, and soft symbols",
}


def custom(settings: Custom) -> Diagram:
    boxes = []
    for kind, choices in KINDS.items():
        own = choices.find(name := getattr(settings, kind))
        boxes.append(replace(Stage(name, own.help, "") if own else _CHOICES[kind][name], setting=kind))
    detects_again = settings.feedback == "side-information" or settings.estimator == "data-aided"
    return Diagram((*boxes, _DECODER), _FEEDBACK[settings.feedback], 0 if detects_again else 2, "feedback")


ROBUST = Diagram(
    (_LEARNT_POWERS, _CHANNELS, replace(_CANCELLER, sends="symbols"), _TRACKER, _DECODER), "decoded packets, as pilots"
)
HYBRID = Diagram((_POWERS, _CHANNELS, _CANCELLER, _DECODER), "decoded packets, and soft symbols")
TURBO = Diagram((_JOINT, _DECODER), "bit priors, and λ")
SI_AIDED = Diagram((_AMP, _EQUALISER, _DECODER, _SIDE_INFORMATION), "activity priors λ")
DATA_ASSISTED = Diagram((_JOINT, _DECODER))
SEPARATE = Diagram((_AMP, _EQUALISER, _DECODER))
COVARIANCE = Diagram((_POWERS, _EQUALISER, _DECODER))
