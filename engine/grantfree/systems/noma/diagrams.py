"""The block diagrams. The noise has unit power, and y = g·x is a user's signal in one slot."""

from grantfree.model import Diagram, Stage

_SMD = Stage(
    "Multi-user detection",
    "GAMP separates the users in each slot, and leaves each a noisy look at its own signal.",
    r"r_t = A\,y_t + w_t \;\to\; \hat r_{k,t} \approx y_{k,t} + \mathcal{CN}(0, v^r_{k,t})",
    "r̂ and its variance",
)
_EXACT = Stage(
    "Signal and channel estimation, exact",
    "A user's other slots share its channel. Their messages are multiplied over every sequence of symbols.",
    r"m_{k,t}(g) = p(g) \prod_{t' \ne t} \sum_{s \in \mathcal{S}} \mathcal{CN}(\hat r_{k,t'};\, g s,\, v^r_{k,t'})",
)
_RIGM = Stage(
    "Signal and channel estimation, rotated mixture",
    "A user's other slots fix its channel up to a quarter turn, so four equal Gaussians sum them up.",
    r"m_{k,t}(g) = p(g) \sum_{i=0}^{3} \mathcal{CN}(g;\, j^i \hat g_{k,t},\, v^g_{k,t})",
)
_EVIDENCE = Stage(
    "Signal and channel estimation, with evidence",
    "The channel's belief takes in a user's slots from the reference on. How well it predicts each decides activity.",
    r"\frac{P(u_k = 1)}{P(u_k = 0)} = \frac{\lambda}{1-\lambda} \prod_t "
    r"\frac{p(\hat r_{k,t} \mid \hat r_{k,1:t-1})}{\mathcal{CN}(\hat r_{k,t};\, 0,\, v^r_{k,t})}",
)
_SINGLE = Stage(
    "Signal and channel estimation, one Gaussian",
    "One Gaussian sums up a user's other slots. The reference slot hears only a mean of zero.",
    r"m_{k,t}(g) = p(g)\, \mathcal{CN}(g;\, \hat g_{k,t},\, v^g_{k,t})",
)
_GIVEN_CHANNEL = Stage(
    "Activity and symbols",
    "The channel is given, so a user's slots need only agree on whether it is there.",
    r"\frac{P(u_k = 1)}{P(u_k = 0)} = \frac{\lambda}{1-\lambda} \prod_t \mathrm{mean}_s "
    r"\frac{\mathcal{CN}(\hat r_{k,t};\, h_k s,\, v^r_{k,t})}{\mathcal{CN}(\hat r_{k,t};\, 0,\, v^r_{k,t})}",
)
_REFERENCE_AMP = Stage(
    "AMP on the reference",
    "Compressed sensing finds users and channels from the reference slot alone.",
    r"r_1 = s_p A\,g + w_1, \quad g_k \sim (1-\lambda)\,\delta_0 + \lambda\,\mathcal{CN}(0, \beta_k)",
    "channels, activity",
)
_DATA_AMP = Stage(
    "AMP on the data",
    "Each data slot is separated by itself, with the first phase's belief as its prior.",
    r"r_t = A\,y_t + w_t, \quad y_{k,t} = g_k x_{k,t}, \quad g_k \sim p(g \mid \hat r_{k,1})",
)
_CANDIDATES = Stage(
    "Add candidates",
    "The signatures that best match the residual E, over all slots, join the support.",
    r"\Gamma \leftarrow \Gamma \cup \mathrm{argmax}_k\, \|a_k^T E\|^2 / \|a_k\|^2",
    "a wider support",
)
_PRUNE = Stage(
    "Fit and prune",
    "Least squares on the support keeps the users that matter most. It grows until only noise is left.",
    r"\hat Y = A_\Gamma^{+} R, \quad E = R - A_\Gamma \hat Y",
)
_LINEAR_CHANNELS = Stage(
    "LMMSE channels",
    "The active users' channels, from the reference slot alone.",
    r"\hat g = (P^H P + \mathrm{diag}(\beta)^{-1})^{-1} P^H r_1, \quad P = s_p A",
    "channels",
)
_EQUALISER = Stage(
    "MMSE equaliser",
    "Separates the active users in each data slot. Channel errors count as noise.",
    r"\hat x_t = (B^H B + \sigma^2 I)^{-1} B^H r_t, \quad B = A\,\mathrm{diag}(\hat g)",
)

JUICESD = Diagram((_SMD, _EXACT), "a prior for each y")
JUICESD_RIGM = Diagram((_SMD, _RIGM), "a prior for each y")
JUICESD_GA = Diagram((_SMD, _SINGLE), "a prior for each y")
RIGM_EVIDENCE = Diagram((_SMD, _EVIDENCE), "each y's mean and variance")
TWO_PHASE = Diagram((_REFERENCE_AMP, _DATA_AMP))
BSASP = Diagram((_CANDIDATES, _PRUNE), "the residual")
KNOWN_ACTIVITY = Diagram((_LINEAR_CHANNELS, _EQUALISER))
KNOWN_CHANNEL = Diagram((_SMD, _GIVEN_CHANNEL), "each y's mean and variance")
