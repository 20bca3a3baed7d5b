#!/usr/bin/env bash
# Draws the figures of docs/results.
set -euo pipefail
cd "$(dirname "$0")"

draw() { grantfree run "$@" --plot "${1%/*}.svg"; }

draw coded-mimo/figure-8 --blocks 16
draw noma/figure-7 --receivers juicesd-rigm,juicesd-ga,two-phase,bsasp,rigm-evidence \
  --sweep snr_db=10,15,20,25,30 --blocks 100
draw ofdm/paper --receivers joint,known-channel,delay-domain --set activity=1 --set fractional_delays=true \
  --sweep snr_db=-2,-1,0,1,2 --blocks 30
draw uncoded-mimo/figure-3 --sweep pilot_length=25,30,40,45 --metric channel_mse --blocks 70
draw unsourced/figure-14 --seed 1221 --receivers joint,no-joint,no-sic,no-collision-resolution,feedback-free \
  --sweep ebn0_db=-13,-12,-11.5,-11,-10.5,-10 --blocks 120
