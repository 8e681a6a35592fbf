alias-oracle listing 1
// A box is a word, three pairs, and a word. Pairs are one in the analysis and apart in a run.
class Box#0 words 8 array (start 1, stride 2, count 3)
class A#1 words 1
class B#2 words 1
class C#3 words 1
site Box#0 #0
site A#1 #1
site B#2 #2
site C#3 #3
entries (main#0)

function main#0 () entry 0 exit 22
  local box#0
  local pair#1
  local seen#2
  local any#3
  0: skip
  1: #0 = new #0
  2: #0->#3 = new #1
  3: #0->#6 = new #2
  4: #0->#7 = new #3
  5: #1 = &#0->#1
  6: #1 = index #1 stride 2
  7: probe #1 // {Box.1}
  8: #2 = *#1
  9: probe #2 // {A}
  10: #2 = #1->#1
  11: probe #2 // {B}
  12: #2 = #0->#1
  13: probe #2 // {A}, runs {}
  14: #3 = index #1 stride 1
  15: probe #3 // {Box.*}, runs {Box, Box.1, Box.2, Box.7}
  16: #2 = *#3
  17: probe #2 // {A, B, C}
  18: #3 = &#1->#-1
  19: probe #3 // {Box.*}, runs {Box, Box.2}
  20: #3 = &#0->#8
  21: probe #3 // {}
  22: skip goto ()

end
