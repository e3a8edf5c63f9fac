# @package _global_
# A minute on 8×8, where good play draws. Games are called drawn early, openings are not evened out,
# and the gate plays many shallow games, since few of them have a winner.
run: small
game: {size: 8}
selfplay: {draw_moves: 20, opening_choices: 1}
train: {minutes: 1}
gate: {visits: 2, share: 0.15}
