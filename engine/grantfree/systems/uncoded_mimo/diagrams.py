"""The block diagrams. Y = AX + W, where A holds the pilots C over the data D, and the noise has unit power."""

from grantfree.model import Diagram, Stage

_RESIDUAL = Stage(
    "Residual",
    "Takes the estimates' product from the signal. The Onsager term removes each estimate's echo of itself.",
    r"\hat S = (Y - \hat A \hat X + \bar v^p \hat S_{\mathrm{old}}) / (v^p + 1)",
    "noisy looks r̂ and q̂",
)
_ROWS = Stage(
    "Row denoiser",
    "All antennas vote on whether a device is active, and its channel is shrunk by that belief.",
    r"\hat x_n = \phi_n \frac{\beta_n}{\beta_n + v^r_n}\, \hat r_n, \quad \phi_n = P(\alpha_n = 1 \mid \hat r_n)",
    "channels, activity",
)
_GAUSSIAN = Stage(
    "Gaussian denoiser",
    "Each data symbol is shrunk as if it were any Gaussian number, which a mixture of devices' symbols is too.",
    r"\hat a_{ln} = \hat q_{ln} / (1 + v^q_{ln})",
)
_CODEBOOK = Stage(
    "Codebook denoiser",
    "Each word becomes the mean of the codewords, weighted by how well they fit.",
    r"\hat d \propto \sum_{d \in \mathcal{D}} d\, \exp\bigl(-\textstyle\sum_l |\hat q_l - d_l|^2 / v^q_l\bigr)",
)
_SCREEN = Stage(
    "Shortlist",
    "Powers are fitted to the pilots' sample covariance, and the weakest devices are dropped round by round.",
    r"\gamma_n \leftarrow \gamma_n \left(\frac{c_n^H \Sigma^{-1} \hat\Sigma\, \Sigma^{-1} c_n}"
    r"{c_n^H \Sigma^{-1} c_n}\right)^2, \quad \Sigma = I + C \Gamma C^H",
    "a few devices' LMMSE channels",
)
_AMP = Stage(
    "AMP on the pilots",
    "Compressed sensing finds the few devices whose channels are not zero.",
    r"Y_p = C X + W, \quad x_n \sim (1-\varepsilon)\,\delta_0 + \varepsilon\,\mathcal{CN}(0, \beta_n I)",
    "channels, activity",
)
_POWERS = Stage(
    "Covariance fit",
    "Finds the received powers that best explain the pilots' sample covariance.",
    r"\min_{0 \le \gamma \le \beta} \; \log\det\Sigma + \mathrm{tr}(\Sigma^{-1} \hat\Sigma), \quad "
    r"\Sigma = I + C \Gamma C^H",
    "who is active",
)
_LASSO = Stage(
    "Group LASSO",
    "A penalty on each row's norm sets most devices' channels to zero. ADMM finds the minimum.",
    r"\min_X \; \tfrac12 \|Y_p - C X\|^2 + \lambda \sum_n \|x_n\|",
    "who is active",
)
_CHANNELS = Stage(
    "LMMSE channels",
    "The detected devices' channels, from the pilots alone.",
    r"\hat X = \Gamma C^H (C \Gamma C^H + I)^{-1} Y_p",
    "channels",
)
_EQUALISER = Stage(
    "MMSE equaliser",
    "Separates the detected devices, and takes each word for the likeliest codeword. Channel errors count as noise.",
    r"\hat D = Y_d \hat X^H (\hat X \hat X^H + \sigma^2 I)^{-1}",
)

BIGAMP = Diagram((_RESIDUAL, _ROWS, _GAUSSIAN), "channels and symbols")
BIGAMP_CODEBOOK = Diagram((_RESIDUAL, _ROWS, _CODEBOOK), "channels and symbols")
SHORTLIST = Diagram((_SCREEN, _RESIDUAL, _ROWS, _CODEBOOK), "channels and symbols", returns_to=1)
AMP_MMSE = Diagram((_AMP, _EQUALISER))
ML_MMSE = Diagram((_POWERS, _CHANNELS, _EQUALISER))
ADMM_MMSE = Diagram((_LASSO, _CHANNELS, _EQUALISER))
