"""The block diagrams. The noise has unit power."""

from grantfree.model import Diagram, Stage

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

HYBRID = Diagram((_POWERS, _CHANNELS, _CANCELLER, _DECODER), "decoded packets, and soft symbols")
TURBO = Diagram((_JOINT, _DECODER), "bit priors, and λ")
SI_AIDED = Diagram((_AMP, _EQUALISER, _DECODER, _SIDE_INFORMATION), "activity priors λ")
DATA_ASSISTED = Diagram((_JOINT, _DECODER))
SEPARATE = Diagram((_AMP, _EQUALISER, _DECODER))
COVARIANCE = Diagram((_POWERS, _EQUALISER, _DECODER))
