alias-oracle listing 1
// Any number of pairs, as from `new Pair[n]`, and arithmetic on things of one word or none.
class Pair#0 words 2 repeats
class A#1 words 0
site Pair#0 #0
site A#1 #1
entries (main#0)

function main#0 () entry 0 exit 20
  local pairs#0
  local p#1
  local seen#2
  local word#3
  0: skip
  1: #0 = new #0
  2: #0->#5 = new #1
  3: #1 = index #0 stride 2
  4: probe #1 // {Pair}
  5: #2 = #1->#1
  6: probe #2 // {A}
  7: #2 = *#1
  8: probe #2 // {}
  9: #1 = &#1->#-1
  10: probe #1 // {Pair.1}
  11: #1 = &#3
  12: #1 = anywhere #1
  13: probe #1 // {word}
  14: *#1 = function #0
  15: #1 = index #3 stride 4
  16: probe #1 // {main}
  17: *#1 = #0
  18: #2 = *#1
  19: probe #2 // {}
  20: skip goto ()

end
