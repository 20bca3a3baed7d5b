#!/usr/bin/env bash
# Draws the figures of claims.md, in about 12 minutes on two cores. No receiver was tuned on this seed.
set -euo pipefail
cd "$(dirname "$0")"

draw() { grantfree run "$@" --seed 1221 --plot "${1%/*}.svg"; }

draw coded-mimo/figure-8 --receivers turbo,si-aided,data-assisted,separate,hybrid \
  --sweep active_users=50,60,70,80,90,100,110 --stop max_blocks=1000 --stop error_blocks=30
draw noma/figure-7 --receivers juicesd-rigm,juicesd,juicesd-ga,two-phase,bsasp,rigm-evidence \
  --sweep snr_db=10,15,20,25,30 --blocks 400
draw ofdm/paper --receivers joint,known-channel,delay-domain --set activity=1 --metric ber \
  --sweep snr_db=-3,-2,-1,0,1,2 --stop max_blocks=1000 --stop error_blocks=300
draw uncoded-mimo/figure-3 --receivers bigamp,ml-mmse,amp-mmse,admm-mmse,shortlist --metric channel_mse --blocks 100
draw unsourced/figure-14 --receivers joint,no-joint,no-sic,no-collision-resolution,feedback-free \
  --sweep ebn0_db=-13,-12,-11.5,-11,-10.5,-10 --blocks 120
