"""The block diagrams. Users take turns through the stages, and the noise has unit power."""

from grantfree.model import Diagram, Stage

_CANCEL = Stage(
    "Cancel the others",
    "Subtracts the other users' expected signals, and counts what is uncertain about them as noise.",
    r"z_n = y_n - \sum_{v \ne u} h^v_n \hat x^v_n, \quad "
    r"C_n = I + \sum_{v \ne u} \left(e^v_n P^v_n + s^v_n \hat x^v_n \hat x^{vH}_n\right)",
    "z, C",
)
_SMOOTHER = Stage(
    "Kalman smoother",
    "Two filters run along the subcarriers, one each way. A symbol counts as a pilot as far as it is known.",
    r"x_n = x_{n-1} + \mathcal{CN}(0, Q), \quad z_n = h_n x_n + \mathcal{CN}(0, C_n + s_n I)",
    "channel x̂, P",
)
_DEMODULATOR = Stage(
    "Soft demodulator",
    "Weighs each point of the constellation, allowing for the doubt in the channel and in the activity a.",
    r"p(z_n \mid d) = \mathcal{CN}\left(a d \hat x_n,\; "
    r"C_n + a |d|^2 P_n + a (1 - a) |d|^2 \hat x_n \hat x_n^H\right)",
    "extrinsic LLRs",
)
_DECODER = Stage(
    "BCJR decoder",
    "Sums over all paths through the code's trellis, and returns what the rest of the word says about each bit.",
    r"L^e_k = \log \frac{\sum_{c_k = 0} \alpha \gamma \beta}{\sum_{c_k = 1} \alpha \gamma \beta} - L_k",
    "soft symbols",
)
_VOTES = Stage(
    "Activity votes",
    "Each subcarrier says whether the user's expected signal explains it better than no signal does.",
    r"\log \frac{P(\theta = 1)}{P(\theta = 0)} = \sum_n \log "
    r"\frac{\mathcal{CN}(z_n;\, \bar d_n \hat x_n,\, C_n + \bar D_n)}{\mathcal{CN}(z_n;\, 0,\, C_n)}",
)
_ENERGY = Stage(
    "Energy test",
    "Compares the received energy with a level that noise alone seldom exceeds.",
    r"\sum_n \|y_n\|^2 > \lambda, \quad \Gamma(N N_R, \lambda) / \Gamma(N N_R) = P_{fa}",
    "who is active",
)
_CORRELATION = Stage(
    "Correlation test",
    "Rebuilds the user's signal from its decided symbols, and correlates that with what was received.",
    r"\left|\sum_n (\hat d_n \hat x_n)^H y_n\right| \Big/ \sqrt{\sum_n \|y_n\|^2} > \lambda_t",
)
_PROFILE = Stage(
    "Find the delays",
    "Scores every onset and spread of the taps on the matched filter b, and keeps the best and its aliases.",
    r"\sum_l \frac{p_l \|b_l\|^2}{1 + W p_l} - N_R \log(1 + W p_l), \quad W = \sum_n w_n",
    "profiles p",
)
_TAPS = Stage(
    "Fit the taps",
    "Solves for taps half a sample apart, and takes each subcarrier's own part back out of its estimate.",
    r"\hat c = \left(\mathrm{diag}(p)^{-1} + F^H \mathrm{diag}(w) F\right)^{-1} b, \quad \hat x = F \hat c",
    "channel x̂, P",
)
_EVIDENCE = Stage(
    "Weigh the evidence",
    "Keeps the profile that decodes best. The pilots give odds of activity, and the data's votes add to them.",
    r"\log \frac{P(\theta = 1)}{P(\theta = 0)} = \log \frac{p(\mathrm{pilots} \mid 1)}{p(\mathrm{pilots} \mid 0)} "
    r"+ \frac{1}{3} \sum_n \mathrm{vote}_n",
)

JOINT = Diagram((_CANCEL, _SMOOTHER, _DEMODULATOR, _DECODER, _VOTES), "soft symbols, and activity")
KNOWN_ACTIVITY = Diagram((_CANCEL, _SMOOTHER, _DEMODULATOR, _DECODER), "soft symbols")
KNOWN_CHANNEL = Diagram((_CANCEL, _DEMODULATOR, _DECODER, _VOTES), "soft symbols, and activity")
KNOWN_DATA = Diagram((_CANCEL, _SMOOTHER), "channels")
ENERGY_DETECTOR = Diagram((_ENERGY, _CANCEL, _SMOOTHER, _DEMODULATOR, _DECODER), "soft symbols", returns_to=1)
CORRELATION_DETECTOR = Diagram((_CANCEL, _SMOOTHER, _DEMODULATOR, _DECODER, _CORRELATION), "soft symbols")
DELAY_DOMAIN = Diagram((_CANCEL, _PROFILE, _TAPS, _DEMODULATOR, _DECODER, _EVIDENCE), "soft symbols, and activity")
