"""The block diagrams. The noise has unit power, and P is a symbol's."""

from grantfree.model import Diagram, Stage

_FRONT_END = Stage(
    "Preamble search",
    "Message passing finds the few preambles of the common codebook that were sent, and their channels.",
    r"Y_p = A X + Z, \quad x_i \sim (1-p_a)\,\delta_0 + p_a\,\mathcal{CN}(0, P I)",
    "preambles, channels",
)
_PROTOCOL = Stage(
    "Collision protocol",
    "Preambles with too much energy are broadcast, and their users send later bits of their messages as new preambles.",
    r"\text{call back } i \text{ if } \|\hat h_i\|^2 / (M P) > \eta",
    "interleavers, channels",
)
_DECODER = Stage(
    "Multi-user decoder",
    "Each antenna cancels the other users' soft symbols, and takes turns with every user's LDPC checks.",
    r"\Lambda_{m \to k} = \frac{4}{\sigma_z^2}\,\mathrm{Re}\,h_{mk}^* (y_m - \mu_z)",
    "codewords",
)
_CANCELLATION = Stage(
    "Cancellation",
    "The decoded users are subtracted, and the rest are decoded again.",
    r"Y = Y_c - \sum_{k \text{ decoded}} \pi_k(s_k)\,\hat h_k^T",
    "decoded symbols",
)
_JOINT_UPDATE = Stage(
    "Joint update",
    "Preambles and decoded symbols together estimate the channels again, with the undecoded users as noise.",
    r"\hat H = (X^H W X + I/P)^{-1} X^H W Y, \quad X = [A;\ \pi(s)]",
)
_SOFT_TRAINING = Stage(
    "Soft training",
    "Every user's soft symbols estimate the channels again, and what is unsure in them counts as noise.",
    r"\hat H = (X^H W X + I/P)^{-1} X^H W Y, \quad X = [A;\ \pi(\mathbb{E}\,s)]",
    "channels",
)
_REVIEW = Stage(
    "Split and search",
    "On a stall, a strong candidate is split in two by its data, and the preambles' residual is searched for more.",
    r"y = \tfrac{s_1 + s_2}{2}\,(h_1 + h_2) + \tfrac{s_1 - s_2}{2}\,(h_1 - h_2)",
)
_COVARIANCE = Stage(
    "Covariance fit",
    "In each slot, it finds the fragments' powers that best explain the sample covariance.",
    r"\min_{\gamma \ge 0} \; \log\det\Sigma + \mathrm{tr}(\Sigma^{-1} \hat\Sigma), \quad "
    r"\Sigma = I + \sum_i \gamma_i a_i a_i^H",
    "a list for each slot",
)
_TREE = Stage(
    "Tree decoder",
    "A path grows by each fragment of the next slot whose parity bits agree with all its message bits so far.",
    r"p_s = \sum_{r < s} w_r\,G_{r,s} \pmod 2",
)
_SCREENING = Stage(
    "Preamble search",
    "Every plausible preamble of the residual becomes a candidate. The data soon show which are false.",
    r"\|a_i^H R_p\|^2 \text{ for all } i",
    "candidates",
)
_BILINEAR = Stage(
    "Bilinear AMP",
    "Each candidate in turn is given new soft symbols and a new channel, neither judged by its own echo.",
    r"\Lambda_t = 4\tau_t\,\mathrm{Re}\,(\hat h^H r_t - M v_h \hat x_t), \quad "
    r"\hat h = v_h \sum_t \tau_t\,(\hat x_t^* r_t - v_t \hat h)",
    "LLRs",
)
_LIST_DECODER = Stage(
    "List decoder",
    "The likeliest word of each candidate's list that passes the CRC is proposed.",
    r"\hat x = \arg\max_{x \in \mathcal{L},\ \mathrm{CRC}(x) = 0} \sum_t x_t \Lambda_t",
    "words",
)
_WORD_TEST = Stage(
    "Word test",
    "A word is accepted if it explains the signal better than all other words together, whatever the channel is.",
    r"2^{-B_c}\,p(R \mid \hat x) > \mathbb{E}_x\,p(R \mid x)",
)

JOINT = Diagram((_FRONT_END, _PROTOCOL, _DECODER, _CANCELLATION, _JOINT_UPDATE), "better channels", 2)
NO_JOINT = Diagram((_FRONT_END, _PROTOCOL, _DECODER, _CANCELLATION), "the residual", 2)
NO_SIC = Diagram((_FRONT_END, _PROTOCOL, _DECODER))
NO_COLLISION_RESOLUTION = Diagram((_FRONT_END, _DECODER, _CANCELLATION), "the residual", 1)
TREE_CODE = Diagram((_COVARIANCE, _TREE))
FEEDBACK_FREE = Diagram((_FRONT_END, _DECODER, _SOFT_TRAINING, _REVIEW), "candidates, channels", 1)
SOFT_SIC = Diagram((_SCREENING, _BILINEAR, _LIST_DECODER, _WORD_TEST), "the residual", 0)
